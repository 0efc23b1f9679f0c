// Send each change to the server, in the order in which they were made.

const status = byId("status");

const told = () => status.querySelector("span").textContent;
const hasFailed = () => status.classList.contains("failed");

function tell(message, isFailure = false) {
  status.querySelector("span").textContent = message;
  status.classList.toggle("failed", isFailure);
}

// A browser may refuse to store anything. The page then forgets these when it is left.

function recall(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

function remember(storage, key, value) {
  try {
    window[storage].setItem(key, JSON.stringify(value));
  } catch {}
}

// Who is working: as last said in this tab, or else in this browser.

const person = byId("person");
const personKey = `person ${person.defaultValue}`;
person.value = recall("sessionStorage", personKey) ?? recall("localStorage", personKey) ?? person.value;
remember("sessionStorage", personKey, person.value);
person.addEventListener("change", () => {
  person.value = person.value.trim() || person.defaultValue;
  for (const storage of ["sessionStorage", "localStorage"]) remember(storage, personKey, person.value);
});

// The changes that were made in this tab, each with its card. Undo takes back only these.

const madeKey = `made ${new URLSearchParams(location.search).get("token")}`;
let made = recall("sessionStorage", madeKey) ?? [];

function setMade(changes) {
  made = changes;
  remember("sessionStorage", madeKey, made);
  status.querySelector("button").disabled = !made.length && !nPending;
}

let nPending = 0;
let queue = Promise.resolve();

async function send(address, values, cardId) {
  const answer = await (await ask(address, { method: "POST", body: values })).json();
  if (answer.change) setMade([...made, { change: answer.change, cardId }]);
  if (answer.undone) setMade(made.filter(({ change }) => change !== answer.undone));
  tell(answer.message);
}

/** A change that cannot be undone is dropped all the same, or it would bar the way to the earlier ones. */
async function undoLast(values) {
  const last = made.at(-1);
  if (!last) return tell("There is nothing more to undo here. History has every change.");
  setMade(made.slice(0, -1));
  values.set("change", last.change);
  await send(status.action, values);
  if (byId(last.cardId)) moveTo(byId(last.cardId));
}

function enqueue(work) {
  if (!nPending) tell("");
  nPending += 1;
  turn += 1;
  setMade(made);
  const run = async () => {
    // A failure stays in view while the changes that were made after it are stored.
    const failure = hasFailed() ? told() : "";
    tell("Storing…");
    await work().catch((error) => tell(`Not stored. ${error.message}`, true));
    if (failure) tell(failure, true);
    nPending -= 1;
    setMade(made);
    // The next poll tells of a failure.
    if (!nPending) refresh().catch(() => {});
  };
  queue = queue.then(run);
}

function store(form, button) {
  const values = new URLSearchParams(new FormData(form, button));
  values.set("by", person.value);
  const field = form.querySelector(':is(input, textarea)[name="value"]');
  if (field) {
    if (field.value === field.defaultValue) return;
    values.set("was", field.defaultValue);
    field.defaultValue = field.value;
  }
  form.closest("dialog")?.close();
  const cardId = (form.closest("main .stop") ?? currentCard)?.id;
  enqueue(() => (form === status ? undoLast(values) : send(form.action, values, cardId)));
}

document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  event.preventDefault();
  store(event.target, event.submitter);
  if (event.target.contains(document.activeElement)) event.target.closest(".stop")?.focus({ preventScroll: true });
});

document.addEventListener("change", (event) => {
  if (event.target.name === "value") store(event.target.form);
});

// Leaving the page must not lose a change that is on its way.

// Keys that are meant for the next page must not work this one.
let isLeaving = false;

async function visit(link) {
  if (link.getAttribute("href").startsWith("#")) return moveTo(document.querySelector(`${link.hash} .stop`));
  const wasWaiting = nPending > 0;
  await queue;
  if (wasWaiting && hasFailed()) return;
  // Cards that were settled have moved the place where the next page begins. It may even have this page's address.
  if (link.rel === "next") await refresh();
  isLeaving = true;
  if (link.pathname + link.search !== location.pathname + location.search) return location.assign(link.href);
  history.scrollRestoration = "manual";
  history.replaceState(null, "", link.href);
  location.reload();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  visit(link).catch((error) => tell(error.message, true));
});

// The page may come back from the browser's history.
window.addEventListener("pageshow", () => (isLeaving = false));
window.addEventListener("beforeunload", (event) => {
  if (nPending || (document.activeElement.name === "value" && isBeingEdited(document.activeElement))) {
    isLeaving = false;
    event.preventDefault();
  }
});

setMade(made);
