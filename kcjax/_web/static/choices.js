// What the user has decided. The server is sent all of it each time, and does all the computing.

/**
 * `settings` is the server's own text, and `edits` are the changes that it has yet to make.
 * `files` holds, by purpose, {dataset, name} or {number, name, bytes, pasted}.
 */
export let state = { settings: "{}", edits: [], files: {}, measurand: null };
export const history = [];
let files = 0;

export const amend = (changes) => (state = { ...state, ...changes });
export const undo = () => (state = history.pop());

/** Make an edit. `menu` is the id of the selector that made it, if one did. */
export function edit(what, menu = null) {
  // The arrow keys pass through many entries, of which only the last is meant.
  if (menu && state.menu === menu) undo();
  history.push(state);
  amend({ edits: [...state.edits, { ...what, measurand: state.measurand }], menu });
}

/** Take a file for a purpose, or without one, remove it. */
export function give(purpose, source) {
  edit({ do: "afresh", purpose });
  const { [purpose]: _, ...others } = state.files;
  amend({ files: source ? { ...state.files, [purpose]: { ...source, number: ++files } } : others });
}
