/** What is used of an SDK client. */
export interface SdkClient {
  config: {
    systemClockOffset: number;
    endpointProvider(params: { Region: string; UseFIPS: boolean; UseDualStack: boolean }): { url: URL };
  };
  send(command: never, options: object): Promise<unknown>;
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
  sdk(): Promise<{ Client: new (config: { region: string }) => SdkClient; commands: object }>;
}

export const KINESIS: Service = {
  id: "Kinesis",
  prefix: "kinesis",
  target: "Kinesis_20131202",
  sdk: () => import("@aws-sdk/client-kinesis").then((commands) => ({ commands, Client: commands.KinesisClient })),
};

export const FIREHOSE: Service = {
  id: "Firehose",
  prefix: "firehose",
  target: "Firehose_20150804",
  sdk: () => import("@aws-sdk/client-firehose").then((commands) => ({ commands, Client: commands.FirehoseClient })),
};

export const LOGS: Service = {
  id: "CloudWatch Logs",
  prefix: "logs",
  target: "Logs_20140328",
  sdk: () =>
    import("@aws-sdk/client-cloudwatch-logs").then((commands) => ({ commands, Client: commands.CloudWatchLogsClient })),
};

export const CLOUDWATCH: Service = {
  id: "CloudWatch",
  prefix: "monitoring",
  sdk: () => import("@aws-sdk/client-cloudwatch").then((commands) => ({ commands, Client: commands.CloudWatchClient })),
};
