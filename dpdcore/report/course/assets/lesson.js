// The prediction and the exercise. It marks an answer as dpdcore/teaching/marking.py does.
(() => {
  const key = JSON.parse(document.getElementById("key").textContent);
  const { lesson } = document.querySelector("[data-lesson]").dataset;
  const keep = (changes) => window.dpdProgress.keep(lesson, changes);
  const form = document.getElementById("exercise");

  function reveal() {
    document.getElementById("rest").hidden = false;
    document.getElementById("reveal").hidden = true;
    keep({ revealed: true });
  }

  function predict(guess) {
    for (const input of document.querySelectorAll("[name=guess]")) input.checked = input.value === guess;
    for (const reply of document.querySelectorAll("[data-guess]")) reply.hidden = reply.dataset.guess !== guess;
    keep({ guess });
    reveal();
  }

  function typedNumber(text) {
    const plain = text.trim().replace(/^[−–]\s*/, "-").replace(/\s*%$/, "").replaceAll(",", ".");
    return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : null;
  }

  // Null for a right answer. The nearest match counts.
  function hintFor(attempt) {
    const distance = ({ value }) => Math.abs(attempt - value);
    const matches = (outcome) => distance(outcome) <= outcome.tolerance;
    const [nearest] = [key.answer, ...key.mistakes].filter(matches).sort((a, b) => distance(a) - distance(b));
    if (nearest) return nearest === key.answer ? null : nearest.hint;
    return key.slips.find(matches)?.hint ?? key.hint;
  }

  function check() {
    const typed = form.attempt.value;
    const attempt = typedNumber(typed);
    const hint = attempt === null ? key.notANumber : hintFor(attempt);
    const opening = hint ? (attempt === null ? "" : "Not yet.") : "Correct.";
    const verdict = document.getElementById("verdict");
    const strong = Object.assign(document.createElement("strong"), { textContent: opening });
    verdict.replaceChildren(strong, ` ${hint ?? `The answer is ${key.shown}.`}`);
    verdict.classList.toggle("right", !hint);
    verdict.hidden = false;
    keep(hint ? { typed } : { typed, solved: true });
  }

  document.querySelector(".guesses").onchange = ({ target }) => predict(target.value);
  document.getElementById("reveal").onclick = reveal;
  form.onsubmit = (event) => {
    event.preventDefault();
    check();
  };
  const before = window.dpdProgress.of(lesson);
  if (before.revealed) reveal();
  // A quick student may have chosen before this script arrived.
  const guess = document.querySelector("[name=guess]:checked")?.value ?? before.guess;
  if (guess) predict(guess);
  if (before.typed) {
    form.attempt.value = before.typed;
    check();
  }
})();
