// Leaves the entries that hold every word of the search.
(() => {
  const search = document.getElementById("search");
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[-–−]/g, " ").toLowerCase();
  search.oninput = () => {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    let count = 0;
    for (const section of document.querySelectorAll("section")) {
      const entries = [...section.querySelectorAll("p")];
      for (const entry of entries) entry.hidden = !words.every((word) => plain(entry.textContent).includes(word));
      const shown = entries.filter((entry) => !entry.hidden).length;
      section.hidden = !shown;
      count += shown;
    }
    const found = count ? `Entries found: ${count}.` : "No entry holds all those words. Try fewer, or the start of a word.";
    document.getElementById("found").textContent = words.length ? found : "";
  };
})();
