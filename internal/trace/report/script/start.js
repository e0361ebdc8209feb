// Without a frame in its address, the page opens at the gravest finding, or where the first UE appears.
const found = findings();
const opening = found.map(f => f.at && messageAt(f.at)).find(Boolean) ?? messages.find(m => m.refusal) ?? messages.find(m => m.ue) ?? messages[0];

header();
listFindings(found);
exposure();
$("ue").append(new Option(ues.size > 1 ? `All ${plural(ues.size, "UE")}` : "All UEs", "0"), ...trace.ues.map(u => new Option(ueName(u) + (u.failed ? ` (${u.failed} failed)` : ""), u.id)));
$("ue").addEventListener("change", () => refilter("push"));
$("show").addEventListener("change", () => refilter("push"));
$("search").addEventListener("input", () => refilter("type"));
$("diagram").addEventListener("scroll", draw);
onArrows($("diagram"), () => [shown.indexOf(picked), shown.length], i => {
  stepTo(shown[i]);
  remember("arrow");
});
onArrows($("tree"), () => [keyRows().indexOf(document.activeElement), keyRows().length], focusKey);
addEventListener("resize", () => {
  const first = $("diagram").scrollTop / rowHeight;
  layout();
  $("diagram").scrollTop = first * rowHeight;
});
addEventListener("popstate", () => follow(opening));
follow(opening);
