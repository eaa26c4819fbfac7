export interface ServiceFlags {
  name: string;
  config: string;
  stateDir: string;
  listen?: string;
}
