// Marks the lessons that the student has started or finished.
(() => {
  const forget = document.getElementById("forget");

  function show() {
    const cards = [...document.querySelectorAll("[data-lesson]")];
    const records = cards.map((card) => window.dpdProgress.of(card.dataset.lesson));
    for (const [place, { solved, revealed }] of records.entries()) {
      cards[place].querySelector(".mark").textContent = solved ? "Done" : revealed ? "Started" : "";
    }
    const done = records.filter(({ solved }) => solved).length;
    document.getElementById("progress").textContent = `You have finished ${done} of ${cards.length} lessons.`;
    forget.hidden = !records.some(({ revealed }) => revealed);
  }

  forget.onclick = () => {
    if (confirm("Remove your predictions and answers in all lessons?")) window.dpdProgress.forget();
    show();
  };
  addEventListener("pageshow", show);
})();
