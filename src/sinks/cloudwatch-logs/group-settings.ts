// What a log group gets when the sink creates it.
import { InputError } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { choice, dictionary, integer, text, type Values } from "../../contracts/options.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { unlessVariable } from "../aws/checks.js";

const RETENTIONS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];
const MAX_TAGS = 50;

function checkRetention(days: number): void {
  if (RETENTIONS.includes(days)) return;
  throw new InputError(`CloudWatch Logs has no retention of ${days} days`, `use one of ${RETENTIONS.join(", ")}`);
}

function checkKey(arn: string): void {
  if (/^arn:[\w-]+:kms:[\w-]+:\d+:(key|alias)\/\S+$/.test(arn)) return;
  throw new InputError(`"${arn}" is not a KMS key's ARN`, 'write it like "arn:aws:kms:REGION:ACCOUNT:key/ID"');
}

function checkTags(tags: Readonly<Record<string, string>>): void {
  const pairs = Object.entries(tags);
  if (pairs.length > MAX_TAGS) throw new InputError(`there are ${pairs.length} tags`, `keep at most ${MAX_TAGS}`);
  const bad = pairs.find(
    ([key, value]) => !/^(?!aws:)[\p{L}\p{Z}\p{N}_.:/=+@-]{1,128}$/iu.test(key) || value.length > 256,
  );
  if (!bad) return;
  throw new InputError(
    `${JSON.stringify(bad[0])} cannot be a tag`,
    'use a key of 1 to 128 letters, digits, spaces and _ . : / = + - @ that does not begin "aws:", and a value of up to 256',
  );
}

export const groupOptions = {
  RetentionInDays: integer({ doc: "Of a group that the sink creates.", example: 30, check: checkRetention }),
  KmsKeyId: text({
    doc: "The ARN of the key for a group that the sink creates. Nothing is sent to a group without a key. Variables expand.",
    check: unlessVariable(checkKey),
  }),
  Tags: dictionary({ doc: "Of a group that the sink creates. Variables expand in the values.", check: checkTags }),
  LogGroupClass: choice("STANDARD", "INFREQUENT_ACCESS", "ESSENTIALS")({ doc: "Of a group that the sink creates." }),
};

export type GroupSettings = Values<typeof groupOptions>;

/** Expands variables. `Tags` is undefined if there are none. */
export async function expandSettings(given: GroupSettings, context: { log: Log }): Promise<GroupSettings> {
  const KmsKeyId = given.KmsKeyId && (await expandGlobals(given.KmsKeyId, context));
  // A key that expands to nothing must not pass for none.
  if (KmsKeyId !== undefined) checkKey(KmsKeyId);
  const tags = Object.entries(given.Tags ?? {}).map(async ([key, value]) => [key, await expandGlobals(value, context)]);
  return { ...given, KmsKeyId, Tags: tags.length > 0 ? Object.fromEntries(await Promise.all(tags)) : undefined };
}
