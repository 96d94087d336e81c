// The connection to the player. State comes over a WebSocket, and commands go as POSTs, one at a time.

const RETRY_MS = 700;
const SILENCE_MS = 4000; // The player speaks every second. A phone that slept is never told of a lost socket.
const SOLVING_MS = 20000;

const token = location.hash.slice(1);
const waiting = [];
let listeners, socket, timer;
let isOnline = false;
let isSending = false;

addEventListener("hashchange", () => location.reload());
document.addEventListener("visibilitychange", () => document.hidden || connect());

export function start({ onState, onOffline, onError }) {
  listeners = { onState, onOffline, onError };
  connect();
}

export function request(route, settings = {}, patienceMs = SILENCE_MS) {
  const abort = new AbortController();
  setTimeout(() => abort.abort(), patienceMs);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  return fetch(`api/${route}`, { headers, signal: abort.signal, ...settings });
}

// A command that is still waiting can absorb the next of its name: `merge(older, newer)` gives the two as one.
export function send(name, values = {}, merge = null) {
  if (!isOnline) return;
  const last = waiting.at(-1);
  if (merge && last?.name === name && last.merge === merge) last.values = merge(last.values, values);
  else waiting.push({ name, values, merge });
  if (!isSending) sendWaiting();
}

export const newest = (older, newer) => newer;

export function summed(older, newer) {
  const sum = { ...older };
  for (const [key, value] of Object.entries(newer)) sum[key] = (sum[key] ?? 0) + value;
  return sum;
}

async function sendWaiting() {
  isSending = true;
  while (waiting.length) {
    const { name, values } = waiting.shift();
    try {
      const settings = { method: "POST", body: JSON.stringify({ name, ...values }) };
      const response = await request("command", settings, name === "calibrate_solve" ? SOLVING_MS : SILENCE_MS);
      const answer = await response.json();
      if (response.ok) listeners.onState(answer);
      else listeners.onError(answer.error);
    } catch {
      waiting.length = 0; // A press that arrives late is worse than one that is lost.
      listeners.onError("The player did not answer.");
    }
  }
  isSending = false;
}

function after(delayMs, action) {
  clearTimeout(timer);
  timer = setTimeout(action, delayMs);
}

function hangUp() {
  if (!socket) return;
  socket.onmessage = socket.onclose = null;
  socket.close();
}

function connect() {
  hangUp();
  socket = new WebSocket(`ws://${location.host}/api/socket?token=${encodeURIComponent(token)}`);
  socket.onclose = lost;
  socket.onmessage = (event) => {
    isOnline = true;
    after(SILENCE_MS, lost);
    listeners.onState(JSON.parse(event.data));
  };
  after(SILENCE_MS, lost);
}

async function lost() {
  hangUp();
  if (isOnline) listeners.onOffline("Reconnecting…");
  isOnline = false;
  waiting.length = 0;
  after(RETRY_MS, connect);
  const response = await request("state").catch(() => null); // A refused socket does not say why.
  if (!isOnline) listeners.onOffline(response?.status === 401 ? "Scan the player’s QR code again" : "Reconnecting…");
}
