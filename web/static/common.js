// What every view uses. A user's text only ever becomes a text node; HTML comes only from markup.py.

const TOKEN = new URLSearchParams(location.search).get("token");
const $ = (id) => document.getElementById(id);
const address = (path, query = {}) => `${path}?${new URLSearchParams({token: TOKEN, ...query})}`;

function make(kind, properties = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

const link = (query, ...children) => make("a.inner", {href: address("/", query)}, ...children);
const badge = (word) => make(`span.badge.${word}`, {}, word);
const problem = (text) => make("p.problem", {role: "alert"}, text);
const waiting = (text) => make("p.waiting", {}, text);
const heading = (title, ...beside) => make("header", {}, make("h1", {}, ...title), make("div.tools", {}, ...beside));
const field = (name, control) => make("label.field", {}, make("span", {}, name), Object.assign(control, {ariaLabel: name}));
const choice = (values, value) => make("select", {}, ...values.map((one) => new Option(one, one, false, one === value)));
const simulated = () => make("p.simulated", {}, make("strong", {}, "Simulated. "), "These data come from the simulated bench, not from a real device.");

// The second click of a double one must not land on whatever has taken the button's place.
function action(kind, text, act, title = "") {
  const onclick = (event) => event.detail < 2 && Promise.resolve(act()).catch((error) => notify(error.message, "bad"));
  return make(`button.action${kind}`, {type: "button", title, onclick}, text);
}

// Whatever says that the bias is off is a `biasOff` or a good notice, so that it can be withdrawn.
const biasOff = (text) => make("span.bias-off", {}, text);

function doubtBias(doubted) {
  document.body.classList.toggle("bias-in-doubt", doubted);
  if (doubted && $("notice").matches(".good")) $("notice").hidden = true;
}

async function request(method, name, query) {
  if (["start", "resume", "answer"].includes(name)) {
    $("notice").hidden ||= $("notice").matches(".good");
    for (const said of document.querySelectorAll(".bias-off")) said.remove();
  }
  const response = await fetch(address(`/api/${name}`, query), {method}).catch(() => {
    throw new Error("The server cannot be reached, so nothing was done.");
  });
  const text = await response.text();
  const answer = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : {error: text};
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function notify(text, kind = "") {
  const close = make("button", {type: "button", ariaLabel: "Dismiss", onclick: () => ($("notice").hidden = true)}, "×");
  Object.assign($("notice"), {className: `banner ${kind}`, hidden: false}).replaceChildren(make("span", {}, text), close);
}

// Shows `text` until `work` has filled the place, or its error if it fails.
async function fill(place, text, work) {
  wavebench.show(place, "");
  place.append(waiting(text));
  try {
    await work();
  } catch (error) {
    place.replaceChildren(problem(error.message));
  }
}

async function stop(query) {
  notify("Stopping: the bias is being ramped down…");
  const {safe, said} = await request("POST", "stop", query);
  notify((safe ? `At ${new Date().toLocaleTimeString()}: ` : "THE BENCH MAY NOT BE SAFE. ") + said.join(" "), safe ? "good" : "bad");
}
