// Date formats of moment.js, Java, strftime and Go. .NET takes their letters for literal text, and so never matches.

const table = (pairs: string) => new Map(pairs.split(/\s+/).map((pair) => pair.split("=") as [string, string]));

const STRFTIME = new Map([
  ...table("Y=yyyy y=yy m=MM -m=M d=dd -d=d e=d b=MMM h=MMM B=MMMM a=ddd A=dddd H=HH -H=H k=H I=hh -I=h l=h M=mm S=ss"),
  ...table("p=tt P=tt f=ffffff L=fff 3N=fff 6N=ffffff N=fffffff z=zzz :z=zzz Z=K F=yyyy-MM-dd T=HH:mm:ss X=HH:mm:ss"),
  ...table("R=HH:mm D=MM/dd/yy %=\\%"),
]);

/** The runs of a letter that mean something to moment.js or Java, and nothing to .NET. */
const LETTERS = new Map([
  ...table("YYYY=yyyy YY=yy uuuu=yyyy uu=yy DD=dd D=d E=ddd EE=ddd EEE=ddd EEEE=dddd LLL=MMM LLLL=MMMM kk=HH"),
  ...table("a=tt aa=tt A=tt X=K XX=K XXX=K xx=zzz xxx=zzz ZZ=zzz ZZZ=zzz ZZZZZ=K"),
]);

const GO = table("2006=yyyy January=MMMM Jan=MMM Monday=dddd Mon=ddd Z07:00=K -07:00=zzz -0700=zzz 01=MM 02=dd _2=d");
for (const [from, to] of table("15=HH 03=hh 04=mm 05=ss PM=tt 000000=ffffff 000=fff")) GO.set(from, to);

const EPOCH = /^(%s|[xX]|unix\w*|epoch\w+)$/i;
const QUOTED = /('[^']*'|"[^"]*"|\\.)/;
/** What .NET reads too. A bare T or Z is a letter that logs do hold. */
const NATIVE = /^[yMdHhmsfFtzKgTZ]/;

function fromStrftime(format: string): string | undefined {
  // In .NET, % only marks a token that stands alone.
  if (!/%[YbBaAIpSTXeLR]/.test(format) && (format.match(/%[a-z]/gi) ?? []).length < 2) return undefined;
  return format.replace(/%([-:36]?[a-z%])|[a-z]+/gi, (whole, code?: string) =>
    code ? (STRFTIME.get(code) ?? whole) : /^[TZ]$/.test(whole) ? whole : `'${whole}'`,
  );
}

function fromGo(format: string): string | undefined {
  if (!/2006|15:04/.test(format)) return undefined;
  return format.replace(new RegExp([...GO.keys()].join("|"), "g"), (token) => GO.get(token)!);
}

/** Undefined when the word is not made of tokens only, as "UTC" or "at" are not. */
function respellWord(word: string, before: string): string | undefined {
  if (/^(AM|PM|at|am|UTC|GMT)$/.test(word)) return undefined;
  const runs: string[] = word.match(/(.)\1*/g)!;
  let previous = before;
  const spelt = runs.map((run) => {
    const isSeconds = run === "SS" && /(mm|MM):?$/.test(previous);
    previous += run;
    if (run[0] === "S") return isSeconds ? "ss" : "f".repeat(Math.min(run.length, 7));
    return LETTERS.get(run) ?? (NATIVE.test(run) ? run : undefined);
  });
  return spelt.includes(undefined) ? undefined : spelt.join("");
}

function fromLetters(format: string): string {
  const respell = (text: string) =>
    text
      .replace(/[a-z]+/gi, (word, at: number) => respellWord(word, text.slice(0, at)) ?? word)
      // Months between hours and seconds, and minutes between the year and the day.
      .replace(/(?<=[Hh]:)MM(?!M)/, "mm")
      .replace(/(?<=yy[-/.])mm(?=[-/.]d)|(?<=\bdd?[-/.])mm(?=[-/.]yy)|\bmm(?=[-/.]dd?[-/.]yy)/, "MM");
  const spelt = format
    .split(QUOTED)
    .map((piece, index) => (index % 2 ? piece : respell(piece)))
    .join("");
  // moment.js puts literal text in brackets.
  return /YY|DD/.test(format) ? spelt.replace(/\[([TZ])\]/g, "'$1'") : spelt;
}

/** How .NET spells a format that was written for something else. Undefined for one that looks like .NET's own. */
export function dotnetSpelling(format: string): string | undefined {
  if (EPOCH.test(format)) return "epoch";
  if (/^ISO[ _-]?8601$/i.test(format)) return "yyyy-MM-ddTHH:mm:ss.FFFFFFFK";
  if (format.length < 2) return undefined;
  const spelt = fromStrftime(format) ?? fromGo(format) ?? fromLetters(format);
  return spelt === format ? undefined : spelt;
}

/** The reason and the fix, for a format that needs another spelling. */
export const respelling = (format: string, spelt: string) =>
  [`.NET, whose date formats apply, reads "${format}" otherwise than it seems meant`, `write "${spelt}"`] as const;
