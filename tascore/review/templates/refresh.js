// Show what has changed, whoever changed it, without disturbing a player or a field that is being typed in.

const POLL_MILLISECONDS = 3000;

const main = document.querySelector("main");
const isBeingEdited = (node) =>
  node.matches("input, textarea") && node === document.activeElement && node.value !== node.defaultValue;

function isSameNode(old, fresh) {
  return old.nodeName === fresh.nodeName && old.id === fresh.id && old.dataset?.kept === fresh.dataset?.kept;
}

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
}

function updateNode(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!old.dataset.kept && !isBeingEdited(old)) {
    copyAttributes(old, fresh);
    if (old.name === "value" && old.value !== fresh.value) old.value = fresh.value;
    updateChildren(old, fresh);
  }
}

/** Nodes that stay are never moved, because that would take the focus from them. */
function updateChildren(old, fresh) {
  let remaining = [...old.childNodes];
  const freshIds = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...fresh.childNodes]) {
    const isText = child.nodeType !== Node.ELEMENT_NODE;
    let place = remaining.findIndex((other) => isSameNode(other, child));
    const passed = remaining.slice(0, Math.max(place, 0));
    if (passed.some((other) => (isText ? other.nodeType === Node.ELEMENT_NODE : other.id && freshIds.has(other.id)))) {
      place = -1;
    }
    if (place < 0) {
      old.insertBefore(document.adoptNode(child), remaining[0] ?? null);
    } else {
      passed.forEach((other) => other.remove());
      updateNode(remaining[place], child);
      remaining = remaining.slice(place + 1);
    }
  }
  remaining.forEach((other) => other.remove());
}

// It rises with each refresh and each change, so that an answer that has been overtaken is dropped.
let turn = 0;

async function refresh() {
  const ownTurn = ++turn;
  const text = await (await ask(main.dataset.again)).text();
  if (ownTurn !== turn) return;
  const fresh = new DOMParser().parseFromString(text, "text/html");
  document.title = fresh.title;
  updateNode(byId("tabs"), fresh.getElementById("tabs"));
  updateNode(main, fresh.querySelector("main"));
  watchPlayers();
  drawEdges();
  markCurrent();
}

async function poll(lastProblem = null) {
  let problem = null;
  try {
    const version = document.hidden ? main.dataset.version : await (await ask(main.dataset.poll)).text();
    if (version !== main.dataset.version && !nPending) await refresh();
    if (told() === lastProblem) tell("");
  } catch (error) {
    problem = error.message;
    if (!hasFailed()) tell(problem, true);
  }
  setTimeout(poll, POLL_MILLISECONDS, problem);
}

setTimeout(poll, POLL_MILLISECONDS);
