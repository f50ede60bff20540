
// Asks the server for each sentence, and for the user's corrections of it.

$("choices").append($("corrections").content);

let models = [];
// For each model, the pinned source phrases with their translations.
let pinned = [];
// The sentence last sent. Corrections apply to it, whatever has been typed since.
let asked = "";
let latest = 0;

const pins = () => pinned[$("model").selectedIndex] ?? new Map();

async function fetchJson(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("the server cannot be reached");
  });
  const answer = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}

// Gives the answer or an error to `use`, unless a later question has been asked by then.
async function ask(fields, use) {
  const number = ++latest;
  $("result").ariaBusy = true;
  await ready;
  const { source, target } = models[$("model").selectedIndex] ?? {};
  const body = JSON.stringify({ q: asked, source, target, terms: [...pins()], svg: true, api_key: $("key").value, ...fields });
  const answer = await fetchJson("explain", { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .catch((error) => error);
  if (number !== latest) return;
  use(answer);
  $("result").ariaBusy = false;
}

function translate() {
  return ask({}, (answer) => {
    if (answer instanceof Error) clear(`No translation: ${answer.message}.`, "error");
    else show(answer);
    // A pin or a stored translation may be what is wrong, so the forms must stay in reach.
    if (!sentence && (pins().size || answer.memory)) {
      $("alternatives").replaceChildren();
      $("choices").hidden = false;
    }
    $("verdict").textContent = "";
    listPins();
  });
}

const verdict = (text, className = "") => Object.assign($("verdict"), { textContent: text, className });

function judge(answer) {
  if (answer instanceof Error) return verdict(`Not scored: ${answer.message}.`, "error");
  const { wanted, translations: [best] } = answer;
  show(answer, wanted ?? best);
  if (!wanted) return verdict("Unreachable: the model's rules cannot write this from that sentence. Pinning a term may help.", "error");
  const margin = best.score - wanted.score;
  verdict(`Reachable, with a score of ${fixed(wanted.score)}: ` + (
    margin >= 0.005 ? `${fixed(margin)} below the best.`
    : margin > -0.005 ? "the same as the best."
    : `${fixed(-margin)} above the best, so the search missed it.`));
}

function listPins() {
  const bare = (text) => text.replace(/[\s▁]/g, "").toLowerCase().normalize();
  const used = new Set(chosen?.derivation.filter(isTerm).map((step) => bare(step.source)));
  $("pins").replaceChildren(...[...pins()].map(([source, target]) => {
    const isIdle = chosen && !used.has(bare(source));
    const onclick = () => {
      pins().delete(source);
      $("pin-source").focus();
      translate();
    };
    return element("li", { className: isIdle ? "idle" : "" },
      element("bdi", {}, source), " → ", element("bdi", {}, target), isIdle ? " (not used here)" : "",
      element("button", { type: "button", ariaLabel: `Unpin ${source}`, onclick }, "×"));
  }));
}

// Starts a pin from a source word, or from the source words of a target word or a phrase.
function offerPin(mark) {
  if (!mark) return;
  const position = marks(".word.target").indexOf(mark);
  const linked = chosen.links.filter((link) => link[1] === position).map((link) => link[0]);
  const [start, end] = linked.length ? [linked[0], linked.at(-1) + 1] : chosen.derivation[stepOf(mark)].source_span;
  $("pin-source").value = mark.matches(".word.source") ? mark.textContent : sentence.source_words.slice(start, end).join(" ");
  $("pin-target").focus();
}

function onSubmit(id, act) {
  $(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

onSubmit("ask", () => {
  if ($("text").value !== asked) $("wanted").value = "";
  asked = $("text").value;
  translate();
});

onSubmit("want", () => $("wanted").value.trim() ? ask({ wanted: $("wanted").value }, judge) : translate());

$("teach").addEventListener("click", async () => {
  const { source, target } = models[$("model").selectedIndex];
  const body = JSON.stringify({ q: asked, s: $("wanted").value, source, target, api_key: $("key").value });
  if (!$("wanted").value.trim()) return verdict("Type your translation first.", "error");
  try {
    await fetchJson("suggest", { method: "POST", headers: { "Content-Type": "application/json" }, body });
    await translate();
    verdict("Learned. The model now translates the sentence in this way.");
  } catch (error) {
    verdict(`Not learned: ${error.message}.`, "error");
  }
});

onSubmit("pin", () => {
  pins().set($("pin-source").value.trim(), $("pin-target").value.trim());
  $("pin").reset();
  translate();
});

$("text").addEventListener("keydown", (event) => {
  // An Enter that confirms Japanese or Chinese input belongs to the input method.
  if (event.key !== "Enter" || event.isComposing || event.keyCode === 229) return;
  event.preventDefault();
  $("ask").requestSubmit();
});

$("drawing").addEventListener("click", ({ target, pointerType }) => {
  // A finger has no other way to point, so a tap only shows the rule.
  if (pointerType !== "touch") offerPin(target.closest(".word, .node"));
});
$("drawing").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  offerPin(event.target.closest(".word, .node"));
});

let latestFile = 0;

async function translateFile(file) {
  if (!file) return;
  const number = ++latestFile;
  const report = (className, ...parts) => {
    if (number === latestFile) Object.assign($("file-result"), { className }).replaceChildren(...parts);
  };
  report("", `Translating ${file.name}…`);
  await ready;
  const { source, target } = models[$("model").selectedIndex] ?? {};
  const body = new FormData();
  for (const [name, value] of Object.entries({ source, target, api_key: $("key").value, file })) body.append(name, value);
  try {
    const { translatedFileUrl, units, fromMemory, withUnknownWords, left } = await fetchJson("translate_file", { method: "POST", body });
    // Behind a proxy, the server may not know the address of this page.
    const href = translatedFileUrl.slice(translatedFileUrl.indexOf("download_file/"));
    report("", element("a", { href, download: file.name }, `Download ${file.name}`),
      ` Units translated: ${units}. From the memory: ${fromMemory}. With unknown words: ${withUnknownWords}.`,
      left ? ` Left untranslated: ${left}.` : "");
  } catch (error) {
    report("error", `Not translated: ${error.message}.`);
  }
}

$("file").addEventListener("change", () => {
  translateFile($("file").files[0]);
  // The same file may be chosen again once it has been edited.
  $("file").value = "";
});
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    $("upload").classList.toggle("over", type === "dragover");
    if (type === "drop") translateFile(event.dataTransfer.files[0]);
  });
}

// The language of an element picks its font, which matters for Chinese characters.
function markLanguages() {
  const { source, target } = models[$("model").selectedIndex];
  for (const id of ["text", "rule-source", "pin-source"]) $(id).lang = target === "und" ? "" : source;
  for (const id of ["translation", "rule-target", "alternatives", "wanted", "pin-target"]) $(id).lang = target;
  $("drawing").lang = /^(ja|ko|zh)/.test(target) ? target : $("text").lang;
}

$("model").addEventListener("change", () => {
  markLanguages();
  if (asked) $("ask").requestSubmit();
});

clear("The translation will appear here, with the rules that made it.");
$("trees-hint").append(" Click or press Enter to pin it.");
const ready = Promise.all([fetchJson("health"), fetchJson("languages")]).then(([health, languages]) => {
  const names = new Map(languages.map(({ code, name }) => [code, name]));
  models = health.models;
  pinned = models.map(() => new Map());
  $("model").append(...models.map(({ name, source, target }) =>
    element("option", {}, target === "und" ? name : `${names.get(source)} → ${names.get(target)}`)));
  $("key").hidden = !health.needs_key;
  $("teach").hidden = !health.learns;
  markLanguages();
}, (error) => clear(`No models: ${error.message}.`, "error"));
