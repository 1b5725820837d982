// A force layout for up to a few hundred circles. Nothing in it is random, so the same graph gives the same picture.

const LAYOUT_ROUNDS = 300;

// Takes nodes `{ id, r }` and links `{ source, target, weight }` between their ids, and changes neither.
// Below a node that has a `captionWidth`, room is kept for its name.
// Returns a Map from id to `{ x, y }`. The circles lie inside `width` by `height`, `gap` apart if there is room.
function layOut(nodes, links, { width, height, gap }) {
  const spacing = Math.min(Math.sqrt((width * height) / nodes.length), 200);
  const bodies = onSpiral(nodes, spacing / 3);
  const springs = springsOf(links, bodies, 0.65 * spacing);
  for (let round = 0; round < LAYOUT_ROUNDS; round++) {
    const heat = 1 - round / LAYOUT_ROUNDS;
    attractToMiddle(bodies, width / height);
    repel(bodies, 0.05 * Math.min(spacing, 110) ** 2);
    stretch(springs);
    move(bodies, spacing * heat ** 2);
    // At first circles may pass through each other, to reach their neighbours.
    if (heat < 0.7) for (let pass = 0; pass < 3; pass++) separate(bodies, gap);
    if (heat < 0.5) clearCaptions(bodies);
    centre(bodies);
    confine(bodies, width, height);
  }
  spread(bodies, width, height);
  return new Map(bodies.map(({ id, x, y }) => [id, { x: x + width / 2, y: y + height / 2 }]));
}

// A body has a place, the force (fx, fy) on it in this round, and the summed stiffness of its springs.
function onSpiral(nodes, pitch) {
  return nodes.map(({ id, r, captionWidth }, place) => {
    const angle = Math.sqrt(4 * Math.PI * place); // keeps neighbours on the spiral a pitch apart
    const reach = (pitch * angle) / (2 * Math.PI);
    return { id, r, captionWidth, x: reach * Math.cos(angle), y: reach * Math.sin(angle), fx: 0, fy: 0, stiffness: 0 };
  });
}

function springsOf(links, bodies, slack) {
  const byId = new Map(bodies.map((body) => [body.id, body]));
  const most = greatest(links.map((link) => link.weight));
  return links.filter((link) => link.source !== link.target).map(({ source, target, weight }) => {
    const [a, b] = [byId.get(source), byId.get(target)];
    const stiffness = 0.015 + 0.2 * Math.sqrt(weight / most);
    a.stiffness += stiffness;
    b.stiffness += stiffness;
    return { a, b, stiffness, length: a.r + b.r + slack };
  });
}

// Harder along the short side, and on a body that no spring holds.
function attractToMiddle(bodies, aspect) {
  for (const body of bodies) {
    const pull = body.stiffness ? 0.08 : 0.2;
    body.fx -= (pull / aspect) * body.x;
    body.fy -= pull * aspect * body.y;
  }
}

function repel(bodies, strength) {
  forPairs(bodies, (a, b) => {
    const apart = distance(a, b);
    push(a, b, strength / apart, apart);
  });
}

function stretch(springs) {
  for (const { a, b, stiffness, length } of springs) {
    const apart = distance(a, b);
    push(a, b, stiffness * (length - apart), apart);
  }
}

// A negative force pulls the two together.
function push(a, b, force, apart) {
  const fx = (force * (b.x - a.x)) / apart;
  const fy = (force * (b.y - a.y)) / apart;
  a.fx -= fx;
  a.fy -= fy;
  b.fx += fx;
  b.fy += fy;
}

// A body with stiff springs takes shorter steps, or it would overshoot.
function move(bodies, longest) {
  for (const body of bodies) {
    const step = Math.min(1 / (1 + body.stiffness), longest / Math.hypot(body.fx, body.fy));
    body.x += step * body.fx;
    body.y += step * body.fy;
    body.fx = body.fy = 0;
  }
}

// The smaller of two circles gives way more.
function separate(bodies, gap) {
  forPairs(bodies, (a, b) => {
    const apart = distance(a, b);
    const overlap = a.r + b.r + gap - apart;
    if (overlap <= 0) return;
    const dx = (overlap * (b.x - a.x)) / apart;
    const dy = (overlap * (b.y - a.y)) / apart;
    const share = b.r / (a.r + b.r);
    a.x -= share * dx;
    a.y -= share * dy;
    b.x += (1 - share) * dx;
    b.y += (1 - share) * dy;
  });
}

// A circle that lies on a name leaves it by the nearer side: downwards, or else upwards.
function clearCaptions(bodies) {
  for (const named of bodies.filter((body) => body.captionWidth)) {
    const [middle, half] = [named.y + named.r + 2 + CAPTION_HEIGHT / 2, CAPTION_HEIGHT / 2 + 2];
    for (const body of bodies) {
      const isOnIt = Math.abs(body.x - named.x) < named.captionWidth / 2 + body.r + 2 && Math.abs(body.y - middle) < half + body.r;
      if (isOnIt && body !== named) body.y = middle + (body.y > middle ? 1 : -1) * (half + body.r);
    }
  }
}

function centre(bodies) {
  for (const axis of ["x", "y"]) {
    const reach = (side) => greatest(bodies.map((body) => side * body[axis] + body.r));
    const middle = (reach(1) - reach(-1)) / 2;
    for (const body of bodies) body[axis] -= middle;
  }
}

// A dense graph pulls itself into a knot. This moves all apart alike, as far as the stage allows.
function spread(bodies, width, height) {
  const room = (body) => Math.min((width / 2 - body.r) / Math.abs(body.x), (height / 2 - body.r) / Math.abs(body.y));
  const factor = clamp(0.95 * Math.min(...bodies.map(room)), 1, bodies.length > 6 ? 3 : 1);
  for (const body of bodies) [body.x, body.y] = [factor * body.x, factor * body.y];
}

function confine(bodies, width, height) {
  for (const body of bodies) {
    body.x = clamp(body.x, body.r - width / 2, width / 2 - body.r);
    body.y = clamp(body.y, body.r - height / 2, height / 2 - body.r);
  }
}

function forPairs(bodies, visit) {
  for (let first = 0; first < bodies.length; first++) {
    for (let second = first + 1; second < bodies.length; second++) visit(bodies[first], bodies[second]);
  }
}

// Never zero, since it is divided by.
function distance(a, b) {
  return Math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2) || 1e-6;
}
