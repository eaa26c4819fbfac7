import type { AwsOptions } from "./options.js";

/** Where a resource's name is looked up: the endpoint, and the account as far as a config tells it. */
export const awsPlace = ({ Region, ServiceURL, RoleARN, ProfileName }: AwsOptions) => [
  Region,
  ServiceURL,
  RoleARN,
  ProfileName,
];

export const inRegion = (what: string, { Region }: AwsOptions) => (Region ? `${what} in ${Region}` : what);
