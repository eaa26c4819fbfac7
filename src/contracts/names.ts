export const MAIN_CONFIG_NAME = "default";

/** Names a component in the process and in the store. Config names cannot contain "/". */
export const componentKey = (configName: string, id: string) => `${configName}/${id}`;

/** The name that people see and commands accept. */
export const componentName = (configName: string, id: string) =>
  configName === MAIN_CONFIG_NAME ? id : componentKey(configName, id);
