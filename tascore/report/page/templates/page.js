"use strict";

const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);

// Players. A browser allows only so many, so each is loaded when it comes into view.

function prepare(audio) {
  if (!audio.src) audio.src = byId(audio.dataset.source).src;
  audio.preload = "metadata";
}

const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => prepare(entry.target)),
  { rootMargin: "600px" },
);
all("audio").forEach((audio) => watcher.observe(audio));

let playing = null;
document.addEventListener(
  "play",
  (event) => {
    if (playing !== event.target) playing?.pause();
    playing = event.target;
  },
  true,
);

function toggle(audio) {
  if (!audio) return;
  prepare(audio);
  // Pausing before the sound has begun rejects the promise, which is no fault.
  if (audio.paused) audio.play().catch(() => {});
  else audio.pause();
}

// Long lists show their first rows, and more on request.

class List {
  constructor(element) {
    this.rows = all(".row", element);
    this.button = element.querySelector(".more");
    this.first = Number(element.dataset.first);
    this.button.addEventListener("click", () => this.show(this.count + Number(element.dataset.step ?? 200)));
    this.filter(null);
  }

  filter(className) {
    this.chosen = this.rows.filter((row) => !className || row.classList.contains(className));
    this.show(this.first);
  }

  show(count) {
    this.count = count;
    const shown = new Set(this.chosen.slice(0, count));
    for (const row of this.rows) if (row.hidden === shown.has(row)) row.hidden = !shown.has(row);
    const left = this.chosen.length - shown.size;
    this.button.hidden = !left;
    this.button.textContent = `Show more (${left.toLocaleString("en")})`;
  }
}

const lists = new Map(all(".long").map((element) => [element.closest("section").id, new List(element)]));

function onChoice(section, apply) {
  const buttons = all(`#${section} .legend button`);
  for (const button of buttons) {
    button.addEventListener("click", () => {
      const isOn = button.getAttribute("aria-pressed") !== "true";
      buttons.forEach((other) => other.setAttribute("aria-pressed", isOn && other === button));
      apply(isOn ? button.value : null);
    });
  }
}

onChoice("audit", (verdict) => lists.get("audit").filter(verdict));
onChoice("timeline", (colour) => {
  for (const mark of all(".mark")) mark.classList.toggle("faded", Boolean(colour) && !mark.classList.contains(colour));
});

// The review. Decisions are kept by their row of the CSV file, where "" takes back an earlier one.

const state = JSON.parse(byId("state").textContent);
const cards = all(".card");
const inFullButtons = all("#audit [data-card]");
const undoStack = [];
let decisions = {};
let current = 0;

function withStorage(action) {
  try {
    action(localStorage);
  } catch {
    if (cards.length) byId("unkept").hidden = false;
  }
}

function restore() {
  withStorage((storage) => (decisions = JSON.parse(storage.getItem(state.key)) ?? {}));
  paint();
}

const decisionOn = (number) => decisions[state.rows[number]] ?? state.earlier[state.rows[number]] ?? "";

function paint() {
  const counts = { accept: 0, "in full": 0, reject: 0, open: 0 };
  cards.forEach((card, number) => {
    const decision = decisionOn(number);
    card.dataset.decision = decision;
    card.classList.toggle("current", number === current);
    for (const button of all(".choice button", card)) button.setAttribute("aria-pressed", button.value === decision);
    if (decision) counts[decision] += 1;
    else if (card.classList.contains("doubtful")) counts.open += 1;
  });
  const parts = [
    counts.accept && `${counts.accept} accepted`,
    counts["in full"] && `${counts["in full"]} aired in full`,
    counts.reject && `${counts.reject} rejected`,
    counts.open && `${counts.open} to decide`,
  ];
  byId("progress").textContent = parts.filter(Boolean).join(" · ");
  for (const button of inFullButtons) button.setAttribute("aria-pressed", decisionOn(button.dataset.card) === "in full");
  const isApplied = Object.entries(decisions).every(([row, word]) => word === (state.earlier[row] ?? ""));
  for (const notice of all(".pending")) notice.hidden = isApplied;
}

function moveTo(number) {
  current = Math.max(0, Math.min(number, cards.length - 1));
  const list = lists.get("review");
  if (current >= list.count) list.show(current + 1);
  playing?.pause();
  cards[current].focus({ preventScroll: true });
  cards[current].scrollIntoView({ block: "nearest" });
  paint();
}

function record(number, decision) {
  decisions[state.rows[number]] = decision;
  withStorage((storage) => storage.setItem(state.key, JSON.stringify(decisions)));
  paint();
}

function decide(number, decision) {
  undoStack.push([number, decisionOn(number)]);
  record(number, decision);
}

function decideAndGoOn(decision) {
  decide(current, decision);
  moveTo(current + 1);
}

function decideOnClick(button, number) {
  button.addEventListener("click", () => decide(number, decisionOn(number) === button.value ? "" : button.value));
}

function undo() {
  const [number, decision] = undoStack.pop() ?? [current, ""];
  record(number, decision);
  moveTo(number);
}

function save() {
  const decided = Object.entries({ ...state.earlier, ...decisions }).filter(([, decision]) => decision);
  const text = [state.header, ...decided.map(([row, decision]) => `${row},${decision}`), ""].join("\n");
  // Without a byte-order mark, Excel reads anything but ASCII in a legacy code page.
  const mark = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  link.download = "review.csv";
  link.click();
}

const KEYS = {
  j: () => moveTo(current + 1),
  k: () => moveTo(current - 1),
  c: () => toggle(cards[current].querySelector(".clip audio")),
  p: () => toggle(cards[current].querySelector(".airing audio")),
  a: () => decideAndGoOn("accept"),
  f: () => cards[current].querySelector('[value="in full"]') && decideAndGoOn("in full"),
  r: () => decideAndGoOn("reject"),
  u: undo,
  s: save,
};
// These scroll the page, unless a card has the focus.
const CARD_KEYS = { arrowdown: KEYS.j, arrowup: KEYS.k, " ": KEYS.p };

document.addEventListener("keydown", (event) => {
  if (!cards.length || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  const action = KEYS[key] ?? (event.target === cards[current] ? CARD_KEYS[key] : null);
  // A key that is held down must not decide matches that nobody heard.
  if (!action || (event.repeat && action !== KEYS.j && action !== KEYS.k)) return;
  event.preventDefault();
  action();
});

cards.forEach((card, number) => {
  card.addEventListener("focusin", () => {
    current = number;
    paint();
  });
  for (const button of all(".choice button", card)) decideOnClick(button, number);
});
for (const button of inFullButtons) decideOnClick(button, Number(button.dataset.card));
byId("save")?.addEventListener("click", save);
// The same page may be open in another tab.
window.addEventListener("storage", restore);
restore();
