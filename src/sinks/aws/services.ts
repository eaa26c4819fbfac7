/** What is used of an SDK client. */
export interface SdkClient {
  config: {
    systemClockOffset: number;
    endpointProvider(params: { Region: string; UseFIPS: boolean; UseDualStack: boolean }): { url: URL };
  };
  send(command: never, options: { abortSignal: AbortSignal }): Promise<unknown>;
  destroy(): void;
}

/** A service that takes JSON by `POST /`. */
export interface Service {
  /** The SDK's id for it, which also names its endpoint settings. */
  id: string;
  /** The first label of its host name, and its name in a signature. */
  prefix: string;
  /** What precedes the operation in `X-Amz-Target`, where our own client calls it. */
  target?: string;
  sdkClient(): Promise<new (config: { region: string }) => SdkClient>;
}

export const KINESIS: Service = {
  id: "Kinesis",
  prefix: "kinesis",
  target: "Kinesis_20131202",
  sdkClient: async () => (await import("@aws-sdk/client-kinesis")).KinesisClient,
};

export const FIREHOSE: Service = {
  id: "Firehose",
  prefix: "firehose",
  target: "Firehose_20150804",
  sdkClient: async () => (await import("@aws-sdk/client-firehose")).FirehoseClient,
};

export const LOGS: Service = {
  id: "CloudWatch Logs",
  prefix: "logs",
  target: "Logs_20140328",
  sdkClient: async () => (await import("@aws-sdk/client-cloudwatch-logs")).CloudWatchLogsClient,
};

export const CLOUDWATCH: Service = {
  id: "CloudWatch",
  prefix: "monitoring",
  sdkClient: async () => (await import("@aws-sdk/client-cloudwatch")).CloudWatchClient,
};
