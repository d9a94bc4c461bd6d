// Asking the server. Only the newest question of each kind ever gets its answer.

const home = `tabs/${crypto.randomUUID()}`;
const newest = new Map(); // kind of job -> the address of the one that is wanted
const uploads = new Map(); // address -> an upload under way
let serial = 0;

const GONE =
  "kcjax no longer answers. Start it again with kcjax serve, and open the new address.";

async function send(method, address, body, type = "application/json") {
  let response;
  try {
    response = await fetch(address, { method, body, headers: { "Content-Type": type } });
  } catch {
    throw new Error(GONE);
  }
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function upload({ number, name, bytes }) {
  const address = `${home}/files/${number}?${new URLSearchParams({ name })}`;
  if (!uploads.has(address)) {
    const sent = send("PUT", address, bytes, "application/octet-stream");
    uploads.set(address, sent.finally(() => uploads.delete(address)));
  }
  return uploads.get(address);
}

/** Resolve to the answer, to {error}, or to null if the question has been replaced or dropped. */
export async function ask(kind, choices, onProgress = () => {}) {
  const address = `${home}/jobs/${kind}/${++serial}`;
  const wanted = () => newest.get(kind) === address;
  newest.set(kind, address);
  const body = JSON.stringify(choices, (key, value) => (value instanceof Blob ? undefined : value));
  const files = [choices, choices.before].flatMap((each) => Object.values(each?.files ?? {}));
  let reply = {};
  try {
    while (wanted() && !reply.answer) {
      if (reply.progress) onProgress(reply.progress);
      if (reply.missing) await upload(files.find((file) => file.number === reply.missing));
      if (wanted()) reply = await (reply.progress ? send("GET", address) : send("PUT", address, body));
    }
  } catch (error) {
    reply = { answer: { error: error.message } };
  }
  if (!wanted()) return null;
  newest.delete(kind);
  return reply.answer;
}

/** Give up on the jobs of these kinds. */
export function drop(...kinds) {
  for (const kind of kinds) {
    if (newest.has(kind)) send("DELETE", newest.get(kind)).catch(() => {});
    newest.delete(kind);
  }
}

addEventListener("pagehide", () => fetch(home, { method: "DELETE", keepalive: true }).catch(() => {}));
