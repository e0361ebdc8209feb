// The address holds the selected message and the filters, so that it can be shared and Back restores both:
// #frame=356&message=2&ue=1&show=problems&find=attach
const CONTROLS = [["ue", "ue", "0"], ["show", "show", "all"], ["find", "search", ""]]; // parameter, element, default

function addressOf(m, filters = []) {
  const here = m ? frames.get(frameOf(m)) : [];
  return "#" + [m && "frame=" + frameOf(m), here.length > 1 && "message=" + (here.indexOf(m) + 1), ...filters].filter(Boolean).join("&");
}

// remember makes a step for Back. A run of steps of one kind, such as the letters of a search, makes only one.
let lastStep = null;
function remember(step) {
  const address = addressOf(picked, CONTROLS.map(([name, id, normal]) => $(id).value !== normal && `${name}=${encodeURIComponent($(id).value.toWellFormed())}`));
  $("notice").hidden = true;
  if (address === location.hash) return;
  history[step !== "push" && step === lastStep ? "replaceState" : "pushState"](null, "", address);
  lastStep = step;
}

// uncover lifts the filters that hide a message.
function uncover(m) {
  if (shown.includes(m)) return false;
  $("search").value = "", $("show").value = "all";
  if (chosenUE() !== m.ue) $("ue").value = "0";
  filter();
  return true;
}

// reveal follows a link within the page.
function reveal(m) {
  uncover(m);
  jumpTo(m);
  remember("push");
  $("diagram").scrollIntoView({ block: "nearest" });
}

// refilter keeps the selection if it is still shown, and otherwise takes the first row.
function refilter(step) {
  filter();
  jumpTo(shown.includes(picked) ? picked : shown[0]);
  remember(step);
}

// nearest returns the message at or before a frame, as a run of user packets has only its first.
function nearest(frame) {
  const [, file = 1, n] = frame.match(/^(?:(\d+):)?(\d+)$/) ?? [], own = messages.filter(m => m.file === file - 1);
  return n && (own.filter(m => m.frame <= n).reduce((a, b) => b.frame > a.frame ? b : a, own[0]));
}

// follow makes the page what its address says.
function follow(opening) {
  const asked = new URLSearchParams(location.hash.slice(1)), frame = asked.get("frame");
  for (const [name, id, normal] of CONTROLS) {
    $(id).value = asked.get(name) ?? normal;
    if ($(id).selectedIndex < 0) $(id).value = normal;
  }
  lastStep = null;
  filter();
  const near = frame && (frames.get(frame)?.[0] ?? nearest(frame));
  const m = near && (frames.get(frameOf(near))[asked.get("message") - 1] ?? messageAt({ file: near.file, frame: near.frame }));
  const exact = m && [frameOf(m), String(m.frame), "1:" + m.frame].includes(frame);
  $("notice").hidden = !frame || Boolean(exact);
  $("notice").textContent = `The diagram has no row for frame ${frame}.` + (m ? ` The nearest is ${placeOf(m)}.` : "");
  if (!m) return jumpTo(shown.includes(opening) ? opening : shown[0], opening && isProblem(opening) ? undefined : 0);
  if (uncover(m)) history.replaceState(null, "", addressOf(m));
  jumpTo(m);
  $("diagram").scrollIntoView({ block: "nearest" });
}
