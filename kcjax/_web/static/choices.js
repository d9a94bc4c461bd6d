// What the user has decided. The server is sent all of it each time, and does all the computing.

/**
 * `settings` and `aside` are the server's own text, and `edits` are the changes that it has yet to
 * make. `files` holds, by purpose, {dataset, name} or {number, name, bytes, pasted}. `before` is
 * the state whose data were replaced, and `origin` the evaluation's file that was opened.
 */
const BLANK = { settings: "{}", aside: "{}", edits: [], files: {}, measurand: null, unsaved: false };
export let state = BLANK;
let history = [];
let uploads = 0;

export const numbered = (source) => ({ ...source, number: ++uploads });
export const amend = (changes) => (state = { ...state, ...changes });
export const begun = (which = state) => Boolean(which.files.data || which.origin);
export const canUndo = () => begun(history.at(-1) ?? BLANK);
export const undo = () => (state = history.pop());

function step(changes) {
  history.push(state);
  amend({ menu: null, unsaved: true, ...changes });
}

/** Make an edit. `menu` is the id of the selector that made it, if one did. */
export function edit(what, menu = null) {
  // The arrow keys pass through many entries, of which only the last is meant.
  if (menu && state.menu === menu) undo();
  step({ edits: [...state.edits, { ...what, measurand: state.measurand }], menu });
}

/** Have the last step's data compared with the last ones that could be read. */
export function compareData() {
  const { before, ...last } = history.at(-1);
  amend({ before: last.ready ? last : before, replaced: true });
}

/** Forget what was said and decided about a file. */
export function afresh(purpose) {
  edit({ do: "afresh", purpose });
  amend({ before: null, replaced: false, origin: purpose === "data" ? null : state.origin });
}

/** Take a file for a purpose, or without one, remove it. A file may be a correction of the last. */
export function give(purpose, source) {
  const { [purpose]: last, ...files } = state.files;
  const unrelated = !source || source.dataset || last?.dataset;
  if (unrelated) afresh(purpose);
  else step({});
  if (last && !unrelated) compareData();
  if (!canUndo()) amend({ unsaved: Boolean(source.pasted) });
  amend({ files: source ? { ...files, [purpose]: numbered(source) } : files });
}

/** Replace everything by what an evaluation's file holds. */
export function open(saved) {
  history.push(state);
  state = { ...BLANK, ...saved };
}

/** Record that a file now holds the settings of the state that was `asked` to be saved. */
export function saved(asked, settings) {
  history = history.map((each) => ({ ...each, unsaved: true }));
  const same = asked.files === state.files && asked.settings === state.settings && !state.edits.length;
  amend(same ? { settings, unsaved: false, menu: null } : { unsaved: true });
}
