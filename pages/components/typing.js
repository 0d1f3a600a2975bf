// Streamlit sends a text area only when it loses the focus, or on Ctrl+Enter. This presses those
// keys in the editor of equations after a pause in the typing, so that the page follows the text.
window.dpdTyping ??= ({ target }) => {
  if (!target.matches?.("[class*=st-key-url-equations] textarea")) return;
  target.spellcheck = false;
  clearTimeout(window.dpdTypingPause);
  window.dpdTypingPause = setTimeout(() => {
    const keys = { key: "Enter", code: "Enter", keyCode: 13, ctrlKey: true, bubbles: true };
    target.dispatchEvent(new KeyboardEvent("keydown", keys));
  }, 1200);
};
document.addEventListener("input", window.dpdTyping);
