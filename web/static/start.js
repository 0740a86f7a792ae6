// Choosing a plan and a bench, seeing their check, and starting the run.

const lastChosen = {};

function startView(page) {
  const whole = make("div");
  page.append(heading(["New run"]), whole);
  fill(whole, "Looking for plans and benches…", async () => {
    const {plans, benches} = await request("GET", "files");
    if (!plans.length || !benches.length) {
      throw new Error(`There is no ${plans.length ? "bench" : "plan"} below this folder. \`wavebench init DIR\` writes examples of both.`);
    }
    const [plan, bench] = [choice(plans, lastChosen.plan), choice(benches, lastChosen.bench)];
    const [run, checked] = [make("input", {type: "text", spellcheck: false}), make("div")];
    const rehearse = make("input", {type: "checkbox", checked: Boolean(lastChosen.rehearse)});
    const job = () => ({plan: plan.value, bench: bench.value, run: run.value, rehearse: rehearse.checked});
    const start = action(".main", "Start", async () => {
      Object.assign(lastChosen, job());
      go({view: "run", run: await request("POST", "start", job())});
    });
    let suggested = "", turn = 0, typing;

    // Start is offered only for what the check on show is about.
    async function check() {
      const own = ++turn;
      clearTimeout(typing);
      start.disabled = true;
      checked.replaceChildren(waiting("Checking…"));
      const outcome = await request("POST", "check", job()).catch((error) => error);
      if (own !== turn) return;
      start.disabled = outcome instanceof Error;
      if (start.disabled) checked.replaceChildren(problem(outcome.message));
      else wavebench.show(checked, outcome);
      for (const fold of checked.querySelectorAll("details.table")) fold.open = true;
    }

    plan.onchange = () => {
      const now = new Date(Date.now() - 60000 * new Date().getTimezoneOffset()).toISOString();
      const name = `${plan.value.split("/").pop().replace(/\.ya?ml$/i, "")}-${now.slice(0, 10)}-${now.slice(11, 19).replaceAll(":", "")}.h5`;
      if (run.value === suggested) run.value = suggested = name;
      check();
    };
    bench.onchange = check;
    run.oninput = () => {
      [start.disabled, turn] = [true, turn + 1];
      clearTimeout(typing);
      typing = setTimeout(check, 500);
    };
    const rehearsal = make("label", {}, rehearse, " Rehearse: simulate the whole bench, and ask the prompts all the same");
    const form = make("div.form", {}, field("Plan", plan), field("Bench", bench), field("Save as", run));
    const buttons = make("div.tools", {}, start, action("", "Check again", check), rehearsal);
    whole.replaceChildren(make("div.deck", {}, form, buttons), make("h2", {}, "Check ", make("small", {}, "touches no instrument")), checked);
    plan.onchange();
  });
}
