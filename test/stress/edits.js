// What an operator does to a config.
import { tagsOf } from "./layout.js";
import { TAGS } from "./records.js";

/** Each actor is a thread that every start must wait for. */
const MOST_PIPES = 7;
const FEWEST_PIPES = 3;

const insert = (list, item, random) => list.splice(random.below(list.length + 1), 0, item);
const some = (items, random) => [random.pick(items), ...items.filter(() => random.below(3) === 0)];
const inOrder = (tags) => TAGS.filter((tag) => tags.includes(tag));

function addPipe(layout, random, { source, sink }) {
  if (layout.pipes.length >= MOST_PIPES) return false;
  const beside = layout.pipes.filter((pipe) => pipe.source === source && pipe.sink === sink);
  const free = TAGS.filter((tag) => !beside.some((pipe) => tagsOf(pipe).includes(tag)));
  // A record that two pipes carry must arrive twice. As a repeat can then hide a loss, most pipes share no tag.
  const overlaps = random.below(5) === 0;
  if (!overlaps && free.length === 0) return false;
  const isPlain = (overlaps || beside.length === 0) && random.below(3) === 0;
  const tags = isPlain ? undefined : inOrder(some(overlaps ? TAGS : free, random));
  insert(layout.pipes, { source, sink, tags, Id: random.below(2) ? layout.newId("pipe") : undefined }, random);
}

/** Takes a component out with its pipes, unless too few pipes would be left. */
function remove(layout, section, random) {
  const gone = random.pick(layout[section]);
  const pipes = layout.pipes.filter((pipe) => ![pipe, pipe.source, pipe.sink].includes(gone));
  if (pipes.length < FEWEST_PIPES) return false;
  layout[section] = layout[section].filter((component) => component !== gone);
  layout.pipes = pipes;
}

const rename = (section, kind) => (layout, random) => {
  random.pick(layout[section]).Id = layout.newId(kind);
};

const tradeIds = (section) => (layout, random) => {
  const [one, other] = [random.pick(layout[section]), random.pick(layout[section])];
  if (one.Id === other.Id) return false;
  [one.Id, other.Id] = [other.Id, one.Id];
};

const reorder = (section) => (layout, random) => {
  const list = layout[section];
  const [from, to] = [random.below(list.length), random.below(list.length)];
  if (from === to) return false;
  list.splice(to, 0, ...list.splice(from, 1));
};

const tune = (section, choices) => (layout, random) => {
  const component = random.pick(layout[section]);
  component.keys = random.pick(choices.filter((keys) => keys !== component.keys));
};

/**
 * Valid edits: how often each is tried, and what it does to the layout. It returns false if it has changed nothing.
 * Removals are rare, so that most pipes stay for long enough to have something to lose.
 */
const EDITS = {
  "add pipe": [
    9,
    (layout, random) =>
      addPipe(layout, random, { source: random.pick(layout.sources), sink: random.pick(layout.sinks) }),
  ],
  "add pipe beside another": [18, (layout, random) => addPipe(layout, random, random.pick(layout.pipes))],
  "add source": [
    9,
    (layout, random) => {
      const writer = layout.writers.find((each) => !layout.sources.some((source) => source.writer === each));
      if (!writer) return false;
      const source = { Id: layout.newId("source"), writer };
      insert(layout.sources, source, random);
      addPipe(layout, random, { source, sink: random.pick(layout.sinks) });
    },
  ],
  "add sink": [
    9,
    (layout, random) => {
      const destination = layout.destinations.find((each) => !layout.sinks.some((sink) => sink.destination === each));
      if (!destination) return false;
      const sink = { Id: layout.newId("sink"), destination };
      insert(layout.sinks, sink, random);
      addPipe(layout, random, { source: random.pick(layout.sources), sink });
    },
  ],
  "remove pipe": [3, (layout, random) => remove(layout, "pipes", random)],
  "remove source": [1, (layout, random) => remove(layout, "sources", random)],
  "remove sink": [1, (layout, random) => remove(layout, "sinks", random)],
  "rename pipe": [18, rename("pipes", "pipe")],
  "rename source": [18, rename("sources", "source")],
  "rename sink": [18, rename("sinks", "sink")],
  "drop a pipe's Id": [
    30,
    (layout, random) => {
      const pipe = random.pick(layout.pipes);
      if (!pipe.Id) return false;
      pipe.Id = undefined;
    },
  ],
  "trade pipes' Ids": [12, tradeIds("pipes")],
  "trade sources' Ids": [12, tradeIds("sources")],
  "trade sinks' Ids": [12, tradeIds("sinks")],
  "reorder pipes": [42, reorder("pipes")],
  "reorder sources": [12, reorder("sources")],
  "reorder sinks": [12, reorder("sinks")],
  "change a filter": [
    3,
    (layout, random) => {
      const pipe = random.pick(layout.pipes);
      const tag = random.pick(TAGS);
      const tags = TAGS.filter((each) => tagsOf(pipe).includes(each) !== (each === tag));
      if (tags.length === 0) return false;
      pipe.tags = tags;
    },
  ],
  "tune source": [9, tune("sources", [{ InitialPosition: "0" }, { InitialPosition: "Bookmark" }, { Interval: 200 }])],
  "tune sink": [9, tune("sinks", [{ BufferSize: 200 }, { BufferInterval: 0.2 }, { MaxInFlight: 2 }])],
};
const BY_WEIGHT = Object.entries(EDITS).flatMap(([name, [weight]]) => Array(weight).fill(name));

/** Makes one valid edit, and returns its name. */
export function edit(layout, random) {
  for (;;) {
    const name = random.pick(BY_WEIGHT);
    if (EDITS[name][1](layout, random) !== false) return name;
  }
}

const spoil = (section, keys) => (config, random) => {
  const component = Object.assign(random.pick(config[section]), keys);
  return { text: JSON.stringify(config), where: component };
};

/** Mistakes. They are made in the config's text, and leave the layout as it is: its pipes are all still owed. */
export const MISTAKES = {
  "source without Directory": spoil("Sources", { Directory: undefined }),
  "source with an unknown parser": spoil("Sources", { RecordParser: "SingleLime" }),
  "pipe with a bad pattern": spoil("Pipes", { Type: "RegexFilterPipe", FilterPattern: "(" }),
  "pipe of an unknown type": spoil("Pipes", { Type: "RegexFliterPipe" }),
  "pipe to an unknown sink": spoil("Pipes", { SinkRef: "nowhere" }),
  "pipe from an unknown source": spoil("Pipes", { SourceRef: "nowhere" }),
  "sink with too large a BufferSize": spoil("Sinks", { BufferSize: 1000 }),
  "sink without StreamName": spoil("Sinks", { StreamName: undefined }),
  "sink of an unknown type": spoil("Sinks", { SinkType: "KinesisStraem" }),
  "misspelt section": ({ Pipes, ...rest }) => ({ text: JSON.stringify({ ...rest, Pipe: Pipes }) }),
  "cut short": (config) => ({ text: JSON.stringify(config).slice(0, -20) }),
};
