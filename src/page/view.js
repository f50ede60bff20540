// Shows one sentence. Text enters the document only as text nodes, and as the escaped SVG that
// mori drew, in which every mark has the number of its rule in `data-step`.

const MEANINGS = new Map(Object.entries({
  lm: "how fluent the output is",
  class_lm: "how fluent its word classes are",
  joint_lm: "how usual these pairs of symbols are in a row",
  pattern_lm: "the same, for the symbols that are hard to translate",
  rescored_words: "the length, weighed again",
  rescored_lm: "fluency, weighed again",
  rescored_class_lm: "how fluent its word classes are",
  rescored_word_lm: "how fluent its whole words are",
  rescored_joint_lm: "how usual these pairs of words are in a row",
  neural_left_to_right: "the neural network, reading forwards",
  neural_right_to_left: "the neural network, reading backwards",
  consensus: "agreement with the other translations",
  deleted: "source words that seldom go untranslated, and do here",
  inserted: "output words that seldom stand alone, and do here",
  words: "the length of the output",
  rules: "the number of rules",
  glue: "phrases joined in source order",
  unknown: "words copied untranslated",
  source_given_target: "how well it explains the source",
  target_given_source: "how usual these translations are",
  lex_source_given_target: "word by word, output to source",
  lex_target_given_source: "word by word, source to output",
  count: "how often the rules were seen",
  source_count: "how often their sources were seen",
  singleton: "rules that were seen once",
  source_singleton: "sources that were seen once",
  unlinked_source: "source words with no link",
  unlinked_target: "output words with no link",
  gaps: "gaps in the rules",
  reordering: "rules that change the order",
  stored: "a stored translation, used whole",
  match: "how near a training pair is",
  learned_match: "how near a correction is",
  learned: "phrases from corrections",
  cache_words: "words that similar corrections have",
  cache_bigrams: "word pairs that similar corrections have",
}));
// With more features than this a model is sparse, and only those that count are listed.
const MOST_FEATURES = 24;

const $ = (id) => document.getElementById(id);
const marks = (selector) => [...$("drawing").querySelectorAll(selector)];
const stepOf = (mark) => Number(mark.dataset.step);
const fixed = (value) => (value ?? NaN).toFixed(2).replace(/^-(?=0\.00$)/, "").replace("-", "−");
const signed = (value) => (value >= 0.005 ? "+" : "") + fixed(value);

// The sentence that is shown, and the one of its translations that is drawn.
let sentence = null;
let chosen = null;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A translation's text, with each word that `dress` has an element for inside that element.
function dressed({ text, words }, dress) {
  const parts = [];
  let at = 0;
  words.forEach((word, index) => {
    // Tags and signs in the target's own style may come first, and a marker may be inside.
    const letters = [...word].map((letter) => `\\u{${letter.codePointAt(0).toString(16)}}`).join("[&_]?");
    const found = new RegExp(`^((?:<[^<>]*>|[^\\p{L}\\p{N}<])*?)(${letters})`, "iu").exec(text.slice(at));
    if (!found) return;
    parts.push(found[1], dress(found[2], index) ?? found[2]);
    at += found[0].length;
  });
  return [...parts, text.slice(at)];
}

// The positions of `words` outside their longest common subsequence with `others`.
function differences(words, others) {
  const shared = Array.from({ length: words.length + 1 }, () => new Uint16Array(others.length + 1));
  words.forEach((word, i) => others.forEach((other, j) => {
    shared[i + 1][j + 1] = word === other ? shared[i][j] + 1 : Math.max(shared[i][j + 1], shared[i + 1][j]);
  }));
  const different = new Set();
  for (let i = words.length, j = others.length; i > 0;) {
    if (j > 0 && words[i - 1] === others[j - 1]) [i, j] = [i - 1, j - 1];
    else if (j > 0 && shared[i][j - 1] > shared[i - 1][j]) j -= 1;
    else different.add(--i);
  }
  return different;
}

function note(words, remark) {
  const listed = [...new Set(words)].flatMap((word) => [", ", element("bdi", {}, word)]).slice(1);
  return words.length ? [element("li", {}, "Unknown, and ", remark, ": ", ...listed)] : [];
}

// The stored pairs that the best translation was made from.
function remembered(shown) {
  return (shown.memory ?? []).map(({ source, target, similarity, learned }) => element("li", { className: "memory" },
    `From ${learned ? "a correction" : "a training pair"}, ${Math.round(100 * similarity)}% alike: `,
    element("bdi", {}, source), " → ", element("bdi", {}, target)));
}

function clear(message, className = "") {
  sentence = chosen = null;
  for (const id of ["derivation", "choices", "why"]) $(id).hidden = true;
  $("result-title").textContent = "Translation";
  $("translation").replaceChildren();
  $("notes").replaceChildren(element("li", { className }, message));
}

function show(shown, first = shown.translations[0]) {
  if (!first?.derivation.length) {
    if (first?.text.trim()) {
      // A line of codes has no derivation to draw, nor has a stored text that words cannot spell out.
      clear("There are no words to translate, so the line is copied.");
      $("translation").textContent = first.text;
      if (shown.memory) $("notes").replaceChildren(...remembered(shown));
      return;
    }
    const fault = shown.failure ?? shown.warning;
    return fault ? clear(`No translation: ${fault}.`, "error") : clear("The line is empty.");
  }
  sentence = shown;
  $("derivation").hidden = $("choices").hidden = false;
  const [best] = shown.translations;
  const row = (translation, rank) => {
    const different = translation === best ? new Set() : differences(translation.words, best.words);
    const text = dressed(translation, (word, index) => different.has(index) ? element("mark", {}, word) : null);
    const onchange = () => choose(translation);
    return element("label", {},
      element("input", { type: "radio", name: "alternative", checked: translation === first, onchange }),
      element("span", { className: "rank" }, translation === shown.wanted ? "yours" : rank + 1),
      element("span", { className: "text" }, ...text),
      element("span", { className: "score" }, fixed(translation.score)));
  };
  $("alternatives").replaceChildren(...shown.translations.concat(shown.wanted ?? []).map(row));
  choose(first);
}

function choose(translation) {
  chosen = translation;
  const rank = sentence.translations.indexOf(translation);
  $("result-title").textContent = rank < 0 ? "Your translation" : rank ? `Alternative ${rank + 1}` : "Translation";
  draw();
  const drawn = marks(".word.target");
  $("rule-source").dir = direction(marks(".word.source"));
  for (const text of document.querySelectorAll("#translation, #rule-target, #alternatives .text")) {
    text.dir = direction(drawn);
  }
  $("translation").replaceChildren(...dressed(translation, (word, index) => {
    const span = element("span", {}, word);
    span.dataset.step = drawn[index].dataset.step;
    span.classList.toggle("unknown", drawn[index].classList.contains("unknown"));
    return span;
  }));
  $("notes").replaceChildren(
    ...(rank === 0 ? remembered(sentence) : []),
    ...note(translation.unknown_words.filter((word) => !sentence.guessed_words.includes(word)), "copied"),
    ...note((translation.dropped_words ?? []).map((at) => sentence.source_words[at]), "perhaps left out"),
    ...note(sentence.guessed_words, "guessed from known words"),
    ...(sentence.warning ? [element("li", {}, `Note: ${sentence.warning}.`)] : []));
  const start = marks(".word.source")[0];
  start.tabIndex = 0;
  light(stepOf(start));
  compare(rank === 0 ? sentence.translations[1] : translation);
}

// Text runs the way that its words were drawn. The browser would go by the first letter alone.
function direction(words) {
  const [first, second] = words.map((word) => Number(word.querySelector("text").getAttribute("x")));
  return words.length < 2 ? "auto" : first > second ? "rtl" : "ltr";
}

function draw() {
  const svg = new DOMParser().parseFromString(chosen.svg, "image/svg+xml").documentElement;
  $("drawing").replaceChildren(svg);
  $("derivation").style.setProperty("--width", `${svg.getAttribute("width")}px`);
  svg.setAttribute("role", "group");
  svg.setAttribute("aria-labelledby", "derivation-title");
  for (const mark of marks("g")) {
    // The panel says what the tooltip would, but a screen reader needs it on the mark.
    const rule = mark.querySelector("title");
    rule?.remove();
    if (mark.matches(".link")) continue;
    mark.setAttribute("role", "button");
    mark.setAttribute("aria-label", `${mark.textContent}: ${rule?.textContent}`);
    mark.tabIndex = -1;
  }
}

// A side of a rule. A gap is `[X,1]`, in a tree fragment with brackets after it, and a word that
// looks like syntax has a backslash before it.
function side(text) {
  return text.split(" ").filter(Boolean).flatMap((symbol) => {
    const gap = /^\[(.+),(\d+)\](\)*)$/.exec(symbol);
    if (gap) return [" ", element("bdi", { className: "gap" }, gap[1], element("sub", {}, gap[2])), gap[3]];
    return [" ", symbol.replace(/^\\(?=\\*(\[.*\]|\|\|\||<\/?s>|<unk>)$)/, "")];
  }).slice(1);
}

// The decoder makes a rule of each pinned term, and of each number or address that it keeps.
const isTerm = (step) => "markup" in step.features;

function light(index) {
  const step = chosen.derivation[index];
  if (!step) return;
  for (const mark of document.querySelectorAll("[data-step]")) mark.classList.toggle("lit", stepOf(mark) === index);
  const own = marks(".word.lit rect")[0];
  document.body.style.setProperty("--colour", own?.getAttribute("fill") ?? "var(--faint)");
  $("rule-title").textContent = `Rule for ${step.label}`;
  $("rule-kind").textContent =
    marks(".lit.unknown").length ? "No rule has this word, so it is copied."
    : isTerm(step) ? "A pinned term, or text that is kept as it is."
    : !own ? "It only joins what is below it."
    : step.children.length ? "Other rules fill its gaps."
    : "A phrase with no gaps.";
  $("rule-source").replaceChildren(...side(step.source));
  $("rule-target").replaceChildren(...side(step.target));

  // Every rule gets the same rows if it can, so that nothing moves under the pointer.
  const used = Object.keys(chosen.features).filter((name) => chosen.derivation.some((one) => one.features[name]));
  const names = used.length > MOST_FEATURES ? used.filter((name) => step.features[name]) : used;
  $("rule-features").replaceChildren(...names.map((name) => {
    const [value, weight] = [step.features[name] ?? 0, sentence.weights[name] ?? 0];
    const cells = value ? [fixed(value), fixed(weight), signed(value * weight)] : ["·", fixed(weight), "·"];
    return element("tr", { className: value ? "" : "zero" },
      element("th", { scope: "row", title: MEANINGS.get(name) ?? "" }, name),
      ...cells.map((cell) => element("td", {}, cell)));
  }));
  $("rule-score").textContent = signed(step.score);
}

// A bar for each feature: its weight times what the best has more of it than the rival.
function compare(rival) {
  const [best] = sentence.translations;
  $("why").hidden = false;
  $("why").querySelector("table").hidden = !rival;
  if (!rival) {
    $("why-title").textContent = "Why it won";
    $("why-summary").textContent = "There is no other translation to weigh it against.";
    return;
  }
  const name = rival === sentence.wanted ? "yours" : `no. ${sentence.translations.indexOf(rival) + 1}`;
  const margin = best.score - rival.score;
  const shares = Object.keys({ ...best.features, ...rival.features })
    .map((feature) => {
      const more = (best.features[feature] ?? 0) - (rival.features[feature] ?? 0);
      return { feature, share: more * (sentence.weights[feature] ?? 0) };
    })
    .filter(({ share }) => Math.abs(share) >= 0.005)
    .sort((one, other) => other.share - one.share);
  const longest = Math.max(...shares.map(({ share }) => Math.abs(share)));

  $("why-title").textContent = margin >= 0.005 ? `Why the best beat ${name}` : `The best against ${name}`;
  $("why-summary").textContent = !shares.length ? "They score alike on every feature."
    : `It ${margin < 0 ? "trails" : "leads"} by ${fixed(Math.abs(margin))}, the sum of these bars. Features that tie are left out.`;
  $("why").querySelector("table").hidden = !shares.length;
  $("why-rival").textContent = `← for ${name}`;
  $("bars").replaceChildren(...shares.map(({ feature, share }) => {
    const bar = element("div", { className: share > 0 ? "for" : "against" });
    bar.style.width = `${100 * Math.abs(share) / longest}%`;
    return element("tr", {},
      element("th", { scope: "row" }, feature, element("small", {}, MEANINGS.get(feature) ?? "")),
      element("td", {}, element("div", { className: "bar" }, bar)),
      element("td", {}, signed(share)));
  }));
}

// The mark that an arrow key leads to: the nearest that way, and for left and right in its row.
function neighbour(mark, [right, down]) {
  const middle = (one) => {
    const { x, y, width, height } = one.querySelector("rect").getBBox();
    return [x + width / 2, y + height / 2];
  };
  const [x, y] = middle(mark);
  const distance = (other) => {
    const [across, below] = middle(other).map((place, axis) => place - [x, y][axis]);
    const isThatWay = right ? across * right > 1 && Math.abs(below) < 1 : below * down > 1;
    return isThatWay ? Math.abs(across) + Math.abs(below) * 3 : Infinity;
  };
  const found = marks(".word, .node").map((other) => [distance(other), other]).filter(([far]) => far < Infinity);
  return found.sort((one, other) => one[0] - other[0])[0]?.[1];
}

for (const id of ["drawing", "translation"]) {
  for (const type of ["pointerover", "focusin"]) {
    $(id).addEventListener(type, ({ target }) => {
      const mark = target.closest("[data-step]");
      if (mark) light(stepOf(mark));
    });
  }
}

$("drawing").addEventListener("keydown", (event) => {
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!way || event.altKey || event.metaKey || !event.target.matches("g")) return;
  event.preventDefault();
  const next = neighbour(event.target, way);
  if (!next) return;
  // The trees are one stop for the tab key.
  for (const mark of marks("[tabindex='0']")) mark.tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
});
