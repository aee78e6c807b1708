// The card that describes one node.

const KINDS = { sink: "sink", gateway: "gateway", mains: "on mains power", sensor: "" };
const MOST_HOPS = 5;

/** Fill `card` for a node under the flows that the map shows, or hide it for null. */
function describe(card, map, index) {
  card.hidden = index === null;
  if (card.hidden) return;
  const node = nodes[index];
  const facts = element("dl");
  const add = (name, ...lines) =>
    facts.append(element("dt", {}, name), ...lines.map((line) => element("dd", {}, line)));
  for (const [name, text] of node.facts) {
    add(map.frame && ["Lasts", "Draws"].includes(name) ? `${name}, finally` : name, text);
  }
  const received = map.flows.reduce((sum, [, to, rate]) => sum + (to === index ? rate : 0), 0);
  if (received) add("Receives", `${amount(received)} bit/s`);
  const hops = [...map.onward[index]].sort((a, b) => b[2] - a[2]);
  const lines = hops.map(([, to, rate]) => `${amount(rate)} bit/s to ${nodes[to].id}`);
  if (lines.length > MOST_HOPS + 1) {
    lines.splice(MOST_HOPS, lines.length, `and to ${lines.length - MOST_HOPS} more`);
  }
  if (lines.length) add("Sends", ...lines);
  const title = element("strong", {}, node.id);
  card.replaceChildren(title, " ", element("small", {}, KINDS[node.kind]), facts);
}

/** Put `card` beside the pointer, inside the map. */
function placeBeside(card, map, [x, y]) {
  const left = x + 16 + card.offsetWidth > map.width ? x - 16 - card.offsetWidth : x + 16;
  card.style.left = `${Math.max(0, left)}px`;
  card.style.top = `${Math.max(0, Math.min(y + 12, map.height - card.offsetHeight))}px`;
}
