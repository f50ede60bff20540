
// Steps through the sentences that follow the page in its own file.

const sentences = [...document.querySelectorAll("script[type='application/json']")]
  .map((script) => JSON.parse(script.textContent));

function turnTo(index) {
  if (!sentences[index]) return;
  $("lines").selectedIndex = index;
  $("previous").ariaDisabled = index === 0;
  $("next").ariaDisabled = index === sentences.length - 1;
  $("line").textContent = sentences[index].line;
  show(sentences[index]);
}

for (const { id, line } of sentences) $("lines").append(element("option", {}, `${id + 1}. ${line.slice(0, 80)}`));
$("lines").addEventListener("change", () => turnTo($("lines").selectedIndex));
$("previous").addEventListener("click", () => turnTo($("lines").selectedIndex - 1));
$("next").addEventListener("click", () => turnTo($("lines").selectedIndex + 1));
clear("There are no lines.");
turnTo(0);
