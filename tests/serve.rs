//! The server, shards, the page as a file, completions and the man page.

mod common;

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command};
use std::time::Duration;

use common::{Folder, assert_near};
use serde_json::{Value, json};

const MODEL: &str = "@configs/mori.toml";
const DOOR: [&str; 2] = ["犬 が ドア を 開けた", "the dog opened the door"];
const BOOK: [&str; 2] = ["犬 が 本 の 上に 座った", "the dog sat on the book"];
const JSON: &str = "Content-Type: application/json\r\n";

struct Server {
    process: Child,
    /// Kept open, so that the server can go on logging.
    _log: Lines<BufReader<ChildStderr>>,
    address: String,
}

impl Server {
    fn start(folder: &Folder, flags: &str) -> Self {
        let mut command = folder.command(&format!("serve --port 0 --threads 2 {flags}"));
        let mut process = command.env_remove("MORI_API_KEY").spawn().unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines();
        let address =
            log.find_map(|line| Some(line.ok()?.strip_prefix("listening on http://")?.into()));
        Self { process, _log: log, address: address.expect("a server that starts") }
    }

    /// Sends the headers of a request whose body has `length` bytes.
    fn begin(&self, route: &str, headers: &str, length: usize) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let common = format!("Host: mori\r\nConnection: close\r\nContent-Length: {length}");
        stream
            .write_all(format!("{route} HTTP/1.1\r\n{headers}{common}\r\n\r\n").as_bytes())
            .unwrap();
        stream
    }

    fn send(&self, route: &str, headers: &str, body: &str) -> TcpStream {
        let mut stream = self.begin(route, headers, body.len());
        stream.write_all(body.as_bytes()).unwrap();
        stream
    }

    fn get(&self, path: &str) -> Value {
        answer(self.send(&format!("GET {path}"), "", "")).1
    }

    fn post(&self, path: &str, body: Value) -> (u16, Value) {
        answer(self.send(&format!("POST {path}"), JSON, &body.to_string()))
    }

    #[track_caller]
    fn ok(&self, path: &str, body: Value) -> Value {
        let (status, answer) = self.post(path, body);
        assert_eq!(status, 200, "{answer}");
        answer
    }

    fn translate(&self, q: impl Into<Value>) -> Value {
        self.ok("/translate", ja_en(q))["translatedText"].take()
    }

    #[cfg(unix)]
    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn wait_until_queued(&self, count: usize) {
        let is_so = (0..2000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            self.get("/health")["queued"] == count
        });
        assert!(is_so, "the queue never had {count}");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn ja_en(q: impl Into<Value>) -> Value {
    json!({ "q": q.into(), "source": "ja", "target": "en" })
}

/// The head and the body of the answer.
fn receive(stream: TcpStream) -> (String, Vec<u8>) {
    let (mut stream, mut head) = (BufReader::new(stream), String::new());
    while stream.read_line(&mut head).unwrap() > "\r\n".len() {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    stream.read_exact(&mut body).unwrap();
    (head, body)
}

fn answer(stream: TcpStream) -> (u16, Value) {
    let (head, body) = receive(stream);
    (head[9..12].parse().unwrap(), serde_json::from_slice(&body).unwrap())
}

#[track_caller]
fn assert_refused((status, answer): (u16, Value), expected: u16, cause: &str) {
    let has_cause = answer["error"].as_str().is_some_and(|error| error.contains(cause));
    assert!(status == expected && has_cause, "{status} {answer}");
}

/// Writes a model of one grammar and no language model into the folder `name`.
fn write_model(folder: &Folder, name: &str, grammar: &str) {
    std::fs::create_dir(folder.path(name)).unwrap();
    folder.write(&format!("{name}/rules"), grammar);
    folder.write(
        &format!("{name}/mori.toml"),
        "[[grammar]]\npath = \"rules\"\n[weights]\np = 1\nglue = 0\nunknown = -5\nwords = 0\nrules = 0\n",
    );
}

/// A request that takes the model `slow` many seconds. Any span can write almost any length, and the
/// rules that join two spans fail only at their last word.
fn slow_request(folder: &Folder) -> String {
    let mut rules = String::from("[X] ||| a ||| x ||| p=0\n");
    rules += "[X] ||| a [X,1] ||| x [X,1]\n[X] ||| a [X,1] ||| x x [X,1]\n";
    rules.extend((0..20).map(|n| format!("[X] ||| [X,1] a [X,2] ||| [X,2] [X,1] y{n}\n")));
    write_model(folder, "slow", &rules);
    json!({ "q": "a ".repeat(80), "wanted": "x ".repeat(125) }).to_string()
}

mod libretranslate {
    use super::*;

    #[test]
    fn fields_come_in_every_form() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL} --languages ja:en"));
        assert!(server.address.starts_with("127.0.0.1:"));
        let form = "q=%E7%8A%AC+zz&source=ja&target=en&format=text&alternatives=0&api_key=";
        let part = |(name, text)| {
            format!("--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{text}\r\n")
        };
        let parts = [("q", "犬 zz"), ("source", "ja"), ("target", "en")].map(part).concat();
        for request in [
            server.send("POST /translate", "", form),
            server.send(&format!("POST /translate?{form}"), "", ""),
            server.send("POST /translate", "", &ja_en("犬 zz").to_string()),
            server.send(
                "POST /translate",
                "Content-Type: multipart/form-data; boundary=b\r\n",
                &format!("{parts}--b--\r\n"),
            ),
        ] {
            assert_eq!(answer(request), (200, json!({ "translatedText": "the dog zz" })));
        }
        assert_eq!(
            server.get("/languages"),
            json!([
                { "code": "en", "name": "English", "targets": [] },
                { "code": "ja", "name": "Japanese", "targets": ["en"] },
            ])
        );
    }

    #[test]
    fn texts_keep_their_shape() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL}"));
        assert_eq!(server.translate([DOOR[0], "", BOOK[0]]), json!([DOOR[1], "", BOOK[1]]));
        assert_eq!(
            server.translate(format!(" {}\r\n\n\t{} ", DOOR[0], BOOK[0])),
            format!(" {}\r\n\n\t{} ", DOOR[1], BOOK[1])
        );
        assert_eq!(server.translate(DOOR[0].replace('が', "か\u{3099}")), DOOR[1]);

        let html = |[text, other]: [&str; 2]| {
            format!(
                "<P title='>犬'>{text}</P> <!-- > 犬 --><code>犬</code><br>{other} &lt;i&gt; é &amp;"
            )
        };
        let mut request = ja_en(html([DOOR[0], "&#x72ac;"]));
        request["format"] = "html".into();
        assert_eq!(server.ok("/translate", request)["translatedText"], html([DOOR[1], "the dog"]));

        let mut request = ja_en(DOOR[0]);
        request["alternatives"] = 2.into();
        let listed = server.ok("/explain", json!({ "q": DOOR[0] }))["translations"].take();
        assert_eq!(
            server.ok("/translate", request)["alternatives"],
            json!([listed[1]["text"], listed[2]["text"]])
        );
    }

    #[test]
    fn html_keeps_what_is_protected_and_reads_named_entities() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL}"));
        let mut request = ja_en("<p translate=\"no\">犬</p><p>犬 caf&eacute;</p>");
        request["format"] = "html".into();
        let expected = "<p translate=\"no\">犬</p><p>the dog café</p>";
        assert_eq!(server.ok("/translate", request)["translatedText"], expected);
    }

    #[test]
    fn codes_and_empty_fields_are_taken_as_libretranslate_takes_them() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL} --languages zh:en"));
        let ask = |source, target| {
            let request = json!({ "q": "犬", "source": source, "target": target, "format": "" });
            server.post("/translate", request)
        };
        for (source, target, expected) in [
            ("zh", "en", "the dog"),
            ("zh-hans", "EN", "the dog"),
            ("en", "en", "犬"),
            ("zh-Hans", "zh", "犬"),
        ] {
            assert_eq!(ask(source, target), (200, json!({ "translatedText": expected })));
        }
        assert_refused(ask("zh-Hant", "en"), 400, "no model translates");
        assert_refused(ask("fr", "fr"), 400, "no model translates");
        assert_eq!(server.get("/languages")[1]["code"], "zh-Hans");
        assert_eq!(
            server.ok("/detect", json!({ "q": ["犬", "zz"] })),
            json!([{ "confidence": 50.0, "language": "zh-Hans" }])
        );
    }

    #[test]
    fn the_server_describes_itself() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL} --languages ja:en"));
        let settings = server.get("/frontend/settings");
        assert_eq!(settings["language"]["target"], json!({ "code": "en", "name": "English" }));
        assert_eq!(settings["keyRequired"], false);
        assert!(settings["supportedFilesFormat"].as_array().unwrap().contains(&json!(".docx")));
        let specification = server.get("/spec");
        assert_eq!(specification["paths"]["/translate"]["post"]["parameters"][0]["name"], "q");
        for (path, methods) in specification["paths"].as_object().unwrap() {
            let method = methods.as_object().unwrap().keys().next().unwrap().to_uppercase();
            let (status, _) = answer(server.send(&format!("{method} {path}"), "", ""));
            let refusal = if path == "/suggest" { 403 } else { 400 };
            assert_eq!(status, if method == "GET" { 200 } else { refusal }, "{path}");
        }
    }

    #[test]
    fn a_file_comes_back_only_to_whoever_has_its_address() {
        let server = Server::start(&Folder::new(), &format!("--model {MODEL}"));
        let upload = |name: &str, content: &str| {
            let part = |head: &str, body: &str| {
                format!("--b\r\nContent-Disposition: form-data; name={head}\r\n\r\n{body}\r\n")
            };
            let file = part(&format!("file; filename=\"{name}\""), content);
            let body = part("source", "ja") + &part("target", "en") + &file + "--b--\r\n";
            let kind = "Content-Type: multipart/form-data; boundary=b\r\n";
            answer(server.send("POST /translate_file", kind, &body))
        };
        let fetch =
            |url: &str| server.send(&format!("GET {}", url.replace("http://mori", "")), "", "");
        let urls = [DOOR, BOOK].map(|[source, target]| {
            let (_, answer) = upload("../a b.html", &format!("<html lang=ja><p>{source}"));
            let url = answer["translatedFileUrl"].as_str().unwrap().to_owned();
            assert!(url.starts_with("http://mori/download_file/") && url.ends_with("/a%20b.html"));
            let (head, content) = receive(fetch(&url));
            assert!(head.contains("attachment") && head.contains("application/octet-stream"));
            assert_eq!(
                (&answer["units"], content),
                (&json!(1), format!("<html lang=\"en\"><p>{target}").into())
            );
            url
        });
        let differences = urls[0].bytes().zip(urls[1].bytes()).filter(|(a, b)| a != b).count();
        assert!(differences > 16, "{urls:?}");
        for guess in ["/download_file/0/a%20b.html", "/download_file/a%20b.html", "/download_file/"]
        {
            assert_refused(answer(fetch(guess)), 404, "there is no such");
        }
        assert_refused(upload("a.pdf", "%PDF"), 400, "the format must be one of");
        assert_refused(upload("a.po", "\nmsgid"), 400, "a.po:2: ");
        assert_refused(server.post("/translate_file", ja_en("a")), 400, "`file` is missing");
    }

    #[test]
    fn languages_choose_among_models() {
        let folder = Folder::new();
        write_model(&folder, "de-en", "[X] ||| hund ||| dog ||| p=0\n");
        write_model(&folder, "news.fr-en", "[X] ||| chien ||| hound ||| p=0\n");
        let server = Server::start(&folder, "--model de-en news.fr-en");
        let ask = |source| json!({ "q": ["hund", "chien"], "source": source, "target": "en" });
        assert_eq!(server.ok("/translate", ask("de"))["translatedText"], json!(["dog", "chien"]));
        let detected = server.ok("/translate", ask("auto"));
        assert_eq!(detected["translatedText"], json!(["dog", "hound"]));
        assert_eq!(
            detected["detectedLanguage"][1],
            json!({ "confidence": 100.0, "language": "fr" })
        );
        assert_eq!(server.ok("/detect", json!({ "q": "le chien" }))[0]["language"], "fr");
        assert_refused(server.post("/translate", ask("ja")), 400, "no model translates from ja");

        for flags in ["de-en de-en", "de-en --languages de:en,fr:en", "de-en --languages de"] {
            assert_eq!(folder.run(&format!("serve --model {flags}"), "").status, Some(2));
        }
        folder.fails("serve --model missing", "missing");
    }
}

mod server {
    use super::*;

    #[test]
    fn explanations_are_those_of_the_command_line() {
        let folder = Folder::new();
        let server = Server::start(&folder, &format!("--model {MODEL}"));
        let flags = format!("translate --model {MODEL} --format json --k-best 3 --distinct");
        let expected: Value = serde_json::from_str(&folder.ok(&flags, DOOR[0])).unwrap();
        let second = &expected["translations"][1];
        let found =
            server.ok("/explain", json!({ "q": DOOR[0], "k_best": 3, "wanted": second["text"] }));
        assert_eq!((&found["translations"], &found["wanted"]), (&expected["translations"], second));
        let weighted = (second["features"].as_object().unwrap().iter()).map(|(name, value)| {
            value.as_f64().unwrap() * found["weights"][name].as_f64().unwrap()
        });
        assert_near(weighted.sum(), second["score"].as_f64().unwrap(), 1e-3);

        let unreachable = server.ok("/explain", json!({ "q": DOOR[0], "wanted": "the cat" }));
        assert_eq!(unreachable.get("wanted"), Some(&Value::Null));
        let pinned = server.ok("/explain", json!({ "q": DOOR[0], "terms": [["ドア", "gate"]] }));
        assert!(pinned["text"].as_str().unwrap().contains("gate"), "{pinned}");
        assert_eq!(server.translate(DOOR[0]), DOOR[1]);
    }

    #[test]
    fn bad_requests_get_a_cause_and_leave_no_trace() {
        let flags = format!("--model {MODEL} --max-body 4K --max-words 8");
        let server = Server::start(&Folder::new(), &flags);
        for (path, body, status, cause) in [
            ("/translate", json!({ "source": "ja", "target": "en" }), 400, "`q` is missing"),
            ("/translate", ja_en(7), 400, "a string or a list"),
            ("/translate", json!([]), 400, "not a JSON object"),
            ("/translate", ja_en([DOOR[0], &"犬 ".repeat(9)]), 413, "9 words, and the limit is 8"),
            ("/translate", ja_en("a".repeat(2001)), 413, "a word is over"),
            ("/translate", ja_en("a\n".repeat(2000)), 413, "limit of 4096 bytes"),
            ("/explain", json!({ "q": "犬", "k_best": 101 }), 400, "from 1 to 100"),
            ("/explain", json!({ "q": "犬", "wanted": "a ".repeat(9) }), 413, "9 words"),
            ("/explain", json!({ "q": "犬", "terms": [["犬", " "]] }), 400, "both sides"),
            ("/health", json!({}), 405, "another method"),
            ("/mori.toml", json!({}), 404, "no such route"),
        ] {
            assert_refused(server.post(path, body), status, cause);
            assert_eq!(server.translate(DOOR[0]), DOOR[1]);
        }
        assert_refused(answer(server.send("POST /translate", "", "q=%ff")), 400, "not UTF-8");
        let huge = "a".repeat(32 << 20);
        assert_refused(answer(server.send("POST /translate", "", &huge)), 413, "limit of 4096");
        assert_refused(answer(server.begin("POST /translate", "", 1 << 30)), 413, "limit of 4096");
    }

    #[test]
    fn no_request_names_a_file() {
        let folder = Folder::new();
        folder.write("extra", "[X] ||| zz ||| secret ||| PhraseModel_0=0\n");
        let line = "<seg grammar=\"extra\"> zz </seg>";
        let translated = folder.ok("translate --model @configs/cdec.ini", line);
        assert_eq!(translated, "secret\n", "the command line does read it");
        assert_eq!(Server::start(&folder, "--model @configs/cdec.ini").translate(line), line);
    }

    #[test]
    fn the_key_guards_translation() {
        let flags = format!("--model {MODEL} --api-key sesame --allow-origin *");
        let server = Server::start(&Folder::new(), &flags);
        for key in [json!(null), json!(""), json!("sesam"), json!("sesame!")] {
            let body = json!({ "q": "犬", "source": "ja", "target": "en", "api_key": key });
            for path in ["/translate", "/detect", "/explain"] {
                assert_refused(server.post(path, body.clone()), 403, "API key");
            }
        }
        assert_eq!(
            server.ok("/explain", json!({ "q": "犬", "api_key": "sesame" }))["text"],
            "the dog"
        );
        let with_header = server.send("POST /explain", "Authorization: Bearer sesame\r\n", "q=a");
        assert_eq!(answer(with_header).0, 200);
        assert_eq!(server.get("/health")["needs_key"], true);
        let (preflight, _) = receive(server.send("OPTIONS /translate", "", ""));
        assert!(
            preflight.contains(" 204 ") && preflight.contains("allow-origin: *"),
            "{preflight}"
        );
    }

    #[test]
    fn slow_requests_hold_up_no_other_and_end_at_the_time_limit() {
        let folder = Folder::new();
        let slow = slow_request(&folder);
        let server = Server::start(&folder, "--model slow --timeout 2 --max-queue 3");
        let unfinished = server.begin("POST /translate", "", 100);
        let send = || server.send("POST /explain", JSON, &slow);
        let mut stuck = vec![send(), send()];
        server.wait_until_queued(2);
        assert_eq!(server.translate("b"), "b");
        stuck.push(send());
        server.wait_until_queued(3);
        assert_refused(server.post("/translate", ja_en("b")), 503, "the queue is full");
        stuck.into_iter().for_each(|stream| assert_refused(answer(stream), 503, "time limit"));
        assert_refused(answer(unfinished), 408, "time limit");
        assert_eq!(
            server.ok("/explain", json!({ "q": "a", "wanted": "x" }))["wanted"]["text"],
            "x"
        );
    }

    #[test]
    fn concurrent_clients_get_their_own_answers() {
        let server = &Server::start(&Folder::new(), &format!("--model {MODEL}"));
        std::thread::scope(|scope| {
            for client in 0..50 {
                scope.spawn(move || {
                    for [source, target] in [DOOR, BOOK, DOOR, BOOK] {
                        let texts = server.translate([source.to_owned(), format!("w{client}")]);
                        assert_eq!(texts, json!([target, format!("w{client}")]));
                        assert_eq!(server.post("/translate", ja_en(client)).0, 400);
                    }
                });
            }
        });
    }

    #[test]
    #[cfg(unix)]
    fn sighup_loads_the_models_again_and_drops_no_request() {
        let folder = Folder::new();
        write_model(&folder, "m", "[X] ||| a ||| old ||| p=0\n");
        let server = Server::start(&folder, "--model m");
        let body = ja_en("a").to_string();
        let mut begun = server.begin("POST /translate", "", body.len());
        folder.write("m/rules", "[X] ||| a ||| new ||| p=0\n");
        server.signal("HUP");
        let is_new = |_| match server.translate("a") {
            text if text == "old" => {
                std::thread::sleep(Duration::from_millis(5));
                false
            }
            text => text == "new",
        };
        assert!((0..2000).any(is_new));

        folder.write("m/rules", "broken");
        server.signal("HUP");
        begun.write_all(body.as_bytes()).unwrap();
        assert_eq!(answer(begun), (200, json!({ "translatedText": "new" })));
        assert!((0..20).all(|_| server.translate("a") == "new"));
    }

    #[test]
    #[cfg(unix)]
    fn sigterm_lets_requests_finish() {
        let mut server = Server::start(&Folder::new(), &format!("--model {MODEL}"));
        let body = ja_en(DOOR[0]).to_string();
        let mut begun = server.begin("POST /translate", "Expect: 100-continue\r\n", body.len());
        begun.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
        let _idle = TcpStream::connect(&server.address).unwrap();
        server.signal("TERM");
        while TcpStream::connect(&server.address).is_ok() {
            std::thread::sleep(Duration::from_millis(5));
        }
        begun.write_all(body.as_bytes()).unwrap();
        assert_eq!(answer(begun), (200, json!({ "translatedText": DOOR[1] })));
        assert_eq!(server.process.wait().unwrap().code(), Some(0));
    }
}

mod commands {
    use super::*;

    #[test]
    fn shards_in_order_are_the_whole() {
        let folder = Folder::new();
        let text = format!("\u{feff}{}\r\n\n{}\na\nb\nc\nd", DOOR[0], BOOK[0]);
        folder.write("in", &text);
        let translate = format!("translate --model {MODEL} --k-best 2");
        let whole = folder.ok(&translate, &text);
        for (count, input) in [(1, "in"), (3, "in"), (3, "-"), (9, "in")] {
            let shard = |number| format!("{translate} --input {input} --shard {number}/{count}");
            let parts: Vec<_> =
                (1..=count).map(|number| folder.ok(&shard(number), &text)).collect();
            assert_eq!(parts.concat(), whole);
            assert_eq!(parts.iter().filter(|part| !part.is_empty()).count(), count.min(7));
        }
        for shard in ["0/2", "3/2", "1/0", "1", "a/b"] {
            assert_eq!(folder.run(&format!("{translate} --shard {shard}"), "").status, Some(2));
        }
        let flags = format!("translate --model {MODEL} --input-format xml --shard 2/2");
        assert!(folder.run(&flags, "a\nb\nc\n<n>\n").err.contains("standard input:4: "));
    }

    #[test]
    fn a_page_holds_each_line_as_data() {
        let hostile = "</script><script>alert(1)</script> <!-- \u{1} & [X,1]";
        let flags = format!("translate --model {MODEL} --format html");
        let page = Folder::new().ok(&flags, &format!("{}\n\n{hostile}\n", DOOR[0]));
        let data = page.lines().filter_map(|line| {
            line.strip_prefix("<script type=\"application/json\">")?.strip_suffix("</script>")
        });
        assert!(data.clone().all(|data| !data.contains('<')));
        let lines: Vec<Value> = data.map(|data| serde_json::from_str(data).unwrap()).collect();
        assert_eq!((lines.len(), &lines[0]["text"]), (3, &json!(DOOR[1])));
        let picture = lines[2]["translations"][0]["svg"].as_str().unwrap();
        assert!(picture.contains("&lt;script&gt;") && !picture.contains("<script"));
        assert_eq!(Folder::new().run(&format!("{flags} --input-format plf"), "").status, Some(2));
    }

    #[test]
    fn completions_and_man_pages_know_the_flags() {
        let folder = Folder::new();
        for shell in ["bash", "zsh", "fish"] {
            assert!(folder.ok(&format!("completions {shell}"), "").contains("pop-limit"));
        }
        folder.ok("man --output man1", "");
        assert_eq!(folder.ok("man", ""), folder.read("man1/mori.1"));
        assert!(folder.read("man1/mori-translate.1").contains(r"\-\-shard"));
        assert!(folder.read("man1/mori-lm-train.1").contains(r"\-\-order"));
    }
}

/// The files of the server can be read from the bottom up.
#[test]
fn the_server_has_no_import_circle() {
    let mut unread = Vec::new();
    for entry in std::fs::read_dir(common::repository("src/serve")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        unread.push((name, std::fs::read_to_string(path).unwrap()));
    }
    let names: Vec<String> = unread.iter().map(|(name, _)| name.clone()).collect();
    let imports = |code: &str| -> Vec<String> {
        assert!(!code.contains("crate::serve"));
        let paths = code.split("super::").skip(1);
        let heads = paths.flat_map(|path| match path.strip_prefix('{') {
            Some(list) => list[..list.find('}').unwrap()].split(',').collect(),
            None => vec![path],
        });
        let first_word = |path: &str| {
            path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next().map(String::from)
        };
        let words = heads.filter_map(first_word).filter(|word| !word.is_empty());
        words.map(|word| if names.contains(&word) { word } else { "mod".into() }).collect()
    };
    let mut unread: Vec<_> =
        unread.into_iter().map(|(name, code)| (name, imports(&code))).collect();
    assert!(unread.iter().any(|(name, own)| name == "routes" && own.contains(&"fields".into())));
    // `mod.rs` declares every other file, so none may import from it.
    unread.iter_mut().filter(|file| file.0 == "mod").for_each(|file| {
        file.1 = names.iter().filter(|name| *name != "mod").cloned().collect();
    });
    while !unread.is_empty() {
        let is_unread = |name: &String| unread.iter().any(|file| file.0 == *name);
        let next = unread.iter().position(|(_, imports)| !imports.iter().any(is_unread));
        unread.remove(next.unwrap_or_else(|| panic!("there is a circle among {unread:?}")));
    }
}

fn en_de(q: &str) -> Value {
    json!({ "q": q, "s": "Die Liste öffnen", "source": "en", "target": "de" })
}

fn with_catalogue_model() -> Folder {
    let folder = Folder::new();
    folder.ok("train --corpus @testdata/catalogues --output en-de", "");
    folder
}

#[test]
fn a_suggestion_teaches_only_a_server_that_may_learn() {
    let (folder, mut suggestion) = (with_catalogue_model(), en_de("Open the playlist"));
    let plain = Server::start(&folder, "--model en-de");
    let learning = Server::start(&folder, "--model en-de --learn --api-key secret");
    assert_eq!(plain.post("/suggest", suggestion.clone()).0, 403);
    assert_eq!(learning.post("/suggest", suggestion.clone()).0, 403);
    suggestion["api_key"] = "secret".into();
    let from_page = format!("{JSON}Origin: http://other.example\r\n");
    assert_eq!(answer(learning.send("POST /suggest", &from_page, &suggestion.to_string())).0, 403);
    assert!(!folder.path("en-de/corrections.bin").exists());

    assert_eq!(learning.ok("/suggest", suggestion), json!({ "success": true }));
    drop(learning);
    // The other server was running all along.
    assert_eq!(
        plain.ok("/translate", en_de("Save the playlist"))["translatedText"],
        "Die Liste speichern"
    );
    assert_eq!(plain.ok("/explain", en_de("Open the playlist"))["memory"][0]["learned"], true);
}

#[test]
fn a_request_may_have_a_glossary_and_long_paragraphs() {
    let folder = with_catalogue_model();
    let (server, mut request) = (Server::start(&folder, "--model en-de"), en_de("Open the file"));
    for glossary in [json!({ "file": "Akte" }), json!([["file", "Akte"]])] {
        request["glossary"] = glossary;
        assert_eq!(server.ok("/translate", request.clone())["translatedText"], "Die Akte öffnen");
    }
    let found = server.ok("/translate", en_de(&"The layer was saved. ".repeat(75)));
    assert_eq!(found["translatedText"], "Die Ebene wurde gespeichert. ".repeat(75));
}
