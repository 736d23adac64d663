// Calls to the server. Addresses are relative, and so carry the token of the page's own.
"use strict";

const CONSTANTS = JSON.parse(document.getElementById("constants").textContent);

// What the server would not do, in its own words.
class Refusal extends Error {
  constructor(faults, status) {
    super(faults.join("\n"));
    Object.assign(this, { faults, status, isOutdated: status === 409 });
  }
}

const Server = {
  last: Promise.resolve(),
  unsaved: 0,

  async call(method, address, body, headers = {}) {
    const answer = await fetch(address, { method, body, headers }).catch(() => null);
    const isGone = !answer || answer.status === 403; // a new server has a new token
    document.getElementById("stopped").hidden = !isGone;
    if (isGone) throw new Refusal(["detailnet is not running, so this was not done"], 0);
    const content = await answer.json();
    if (!answer.ok) throw new Refusal(content.faults ?? [answer.statusText], answer.status);
    return unpackAll(content);
  },

  get: (address) => Server.call("GET", `api/${address}`),
  post: (address, body = {}) => Server.call("POST", `api/${address}`, JSON.stringify(body), { "Content-Type": "application/json" }),

  // Changes go one at a time, in the order in which they were made.
  inTurn(change) {
    Server.unsaved += 1;
    const done = Server.last.then(change).finally(() => (Server.unsaved -= 1));
    Server.last = done.catch(() => {});
    return done;
  },

  // Send files to wait as one drop. Returns its name, and why any were refused.
  async upload(files, onEach = () => {}) {
    const drop = crypto.randomUUID(), faults = [];
    for (const file of files) {
      onEach(file);
      if (file.size > CONSTANTS.max_upload_bytes) {
        faults.push(`${file.name} is over the limit of ${CONSTANTS.max_upload_bytes / 1e9} GB; cut it down, or copy it into the project's folder`);
        continue;
      }
      try {
        await Server.call("PUT", `api/drops/${drop}?${new URLSearchParams({ name: file.name })}`, file);
      } catch (error) {
        if (!error.status) throw error;
        faults.push(...error.faults);
      }
    }
    return { drop, faults };
  },
};

addEventListener("beforeunload", (event) => Server.unsaved && event.preventDefault());
