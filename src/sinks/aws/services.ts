/** The part of an SDK client that knows a service's endpoint rules. */
interface EndpointRules {
  config: { endpointProvider(params: { Region: string; UseFIPS: boolean; UseDualStack: boolean }): { url: URL } };
}

/** A service that takes JSON by `POST /`. */
export interface Service {
  /** The SDK's id for it, which also names its endpoint settings. */
  id: string;
  /** The first label of its host name, and its name in a signature. */
  prefix: string;
  /** What precedes the operation in `X-Amz-Target`. */
  target: string;
  contentType: string;
  sdkClient(): Promise<new (config: { region: string }) => EndpointRules>;
}

const JSON_1_1 = "application/x-amz-json-1.1";

export const KINESIS: Service = {
  id: "Kinesis",
  prefix: "kinesis",
  target: "Kinesis_20131202",
  contentType: JSON_1_1,
  sdkClient: async () => (await import("@aws-sdk/client-kinesis")).KinesisClient,
};

export const FIREHOSE: Service = {
  id: "Firehose",
  prefix: "firehose",
  target: "Firehose_20150804",
  contentType: JSON_1_1,
  sdkClient: async () => (await import("@aws-sdk/client-firehose")).FirehoseClient,
};

export const LOGS: Service = {
  id: "CloudWatch Logs",
  prefix: "logs",
  target: "Logs_20140328",
  contentType: JSON_1_1,
  sdkClient: async () => (await import("@aws-sdk/client-cloudwatch-logs")).CloudWatchLogsClient,
};

export const CLOUDWATCH: Service = {
  id: "CloudWatch",
  prefix: "monitoring",
  target: "GraniteServiceVersion20100801",
  contentType: "application/x-amz-json-1.0",
  sdkClient: async () => (await import("@aws-sdk/client-cloudwatch")).CloudWatchClient,
};
