// The frame: which view is on show, the stream that feeds it, and the stop button.

const VIEWS = {runs: runsView, run: runView, report: reportView, overlay: overlayView, start: startView, schedule: scheduleView};
const PAGES = {runs: "Runs", start: "New run", schedule: "Schedule"};
let stream, handlers = {}, query = {};

function go(wanted, place = "", replace = false) {
  history[replace ? "replaceState" : "pushState"](null, "", address("/", wanted) + place);
  open();
}

const wantedView = () => ({view: "runs", ...Object.fromEntries(new URLSearchParams(location.search))});

function open() {
  query = wantedView();
  const page = make("div");
  wavebench.show($("view"), "");
  $("view").append(page);
  $("notice").hidden ||= !$("notice").matches(".bad");
  $("views").replaceChildren(...Object.entries(PAGES).map(([view, name]) => Object.assign(link({view}, name), {ariaCurrent: view === query.view ? "page" : null})));
  document.title = `${query.run ?? PAGES[query.view] ?? "Overlay"} · wavebench`;
  handlers = (Object.hasOwn(VIEWS, query.view) ? VIEWS[query.view] : runsView)(page, query) ?? {};
  scrollTo(0, 0);
  listen();
}

function showBench(value) {
  doubtBias(!value || value.warnings.length > 0 || value.running.some(({asking}) => !asking));
  if (!value) return;
  if (value.running.length) $("notice").hidden ||= $("notice").matches(".good");
  $("folder").textContent = value.folder;
  $("running").replaceChildren(...value.running.map(({run, asking}) => link({view: "run", run}, make(`i${asking ? ".asking" : ""}`), run, asking && " needs you")));
  Object.assign($("bias"), {hidden: !value.warnings.length, textContent: value.warnings.join(" ")});
}

// A browser allows six connections to a server, and Stop needs one: a hidden tab gives up its own.
function listen() {
  stream?.close();
  doubtBias(true);
  if (document.hidden) return;
  const own = (stream = new EventSource(address("/api/events", query))), undrawn = new Map();
  const draw = () => {
    for (const [part, {value, error}] of undrawn) {
      if (own !== stream) break;
      if (part === "bench") showBench(value);
      handlers[part]?.(value, error);
    }
    undrawn.clear();
  };
  own.onopen = () => ($("offline").hidden = true);
  own.onmessage = ({data}) => {
    const message = JSON.parse(data);
    if (!undrawn.size) setTimeout(draw); // A browser that has fallen behind draws only the newest.
    undrawn.set(message.part, message);
  };
  own.onerror = async () => {
    if (own === stream) doubtBias(true);
    const alive = await fetch(address("/ui.css")).then((response) => response.ok, () => false);
    if (own !== stream || own.readyState === EventSource.OPEN) return;
    const gone = "The server has gone, so this page is stale and its Stop does nothing. Runs go on. Start `wavebench ui` again and open the address that it prints, or use `wavebench stop RUN`.";
    Object.assign($("offline"), {hidden: false, textContent: alive ? "This address names no run below the folder." : gone});
  };
}

document.addEventListener("click", (event) => {
  const inner = event.target.closest?.("a.inner");
  if (!inner || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, "", inner.href);
  open();
});
document.addEventListener("visibilitychange", listen);
addEventListener("popstate", () => JSON.stringify(wantedView()) === JSON.stringify(query) || open());
$("stop").onclick = () => stop({}).catch((error) => notify(`NOT STOPPED. ${error.message} Use \`wavebench stop RUN\`.`, "bad"));
open();
