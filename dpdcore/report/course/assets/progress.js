// What a student has done, by lesson. Another seed has other answers, and so a record of its own.
window.dpdProgress = (() => {
  const name = `dpd-course-${document.body.dataset.seed}`;
  // A browser may refuse to store anything, as in a frame of a learning platform.
  const attempt = (action) => {
    try {
      return action();
    } catch {
      return null;
    }
  };
  const all = () => attempt(() => JSON.parse(localStorage.getItem(name))) ?? {};
  return {
    of: (lesson) => all()[lesson] ?? {},
    keep: (lesson, changes) => {
      const record = { ...all(), [lesson]: { ...all()[lesson], ...changes } };
      attempt(() => localStorage.setItem(name, JSON.stringify(record)));
    },
    forget: () => attempt(() => localStorage.removeItem(name)),
  };
})();
