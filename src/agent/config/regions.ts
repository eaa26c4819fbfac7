import { nearest } from "../../base/nearest.js";
import type { Findings } from "../../contracts/declaration.js";
import type { AwsOptions } from "../../sinks/aws/options.js";
import { quote } from "./report.js";

/** Those of the bundled SDK, which is too slow to load for this. A test keeps the two in step. */
export const REGIONS = `
  us-east-1 us-east-2 us-west-1 us-west-2 ca-central-1 ca-west-1 mx-central-1 sa-east-1 sa-west-1
  eu-west-1 eu-west-2 eu-west-3 eu-central-1 eu-central-2 eu-north-1 eu-south-1 eu-south-2 eusc-de-east-1
  af-south-1 il-central-1 me-central-1 me-south-1 me-west-1 cn-north-1 cn-northwest-1
  ap-east-1 ap-east-2 ap-northeast-1 ap-northeast-2 ap-northeast-3 ap-south-1 ap-south-2
  ap-southeast-1 ap-southeast-2 ap-southeast-3 ap-southeast-4 ap-southeast-5 ap-southeast-6 ap-southeast-7
  us-gov-east-1 us-gov-west-1 us-iso-east-1 us-iso-west-1 us-isob-east-1 us-isob-west-1
  us-isof-east-1 us-isof-south-1 eu-isoe-west-1`
  .trim()
  .split(/\s+/);

/** Only a warning, as AWS opens new regions. */
export function checkRegions({ Region, SupportedRegions, ServiceURL }: Partial<AwsOptions>, findings: Findings): void {
  for (const [key, names] of Object.entries({ Region, SupportedRegions })) {
    for (const name of [names ?? []].flat()) {
      if (name.includes("{") || REGIONS.includes(name.toLowerCase().replace(/^fips-|-fips$/, ""))) continue;
      const meant = nearest(name, REGIONS);
      // A service that only speaks AWS's protocol may call its region anything.
      if (!meant && ServiceURL) continue;
      const fix = meant ? `did you mean "${meant}"?` : 'write a name such as "us-east-1", unless this one is new';
      findings.warn(key, `${quote(name)} is not a known region`, fix);
    }
  }
}
