import http from "node:http";
import { bodyOf, listen } from "./server.js";
import { claimsOf } from "./sigv4.js";

const ROLES = "/latest/meta-data/iam/security-credentials/";
const METADATA = {
  "/latest/api/token": "session",
  "/latest/meta-data/placement/region": "eu-north-1",
  [ROLES]: "role",
};

/**
 * STS, a container's credentials endpoint and the EC2 metadata service in one. It hands out the keys "issued-1",
 * "issued-2" and so on, which `aws`, a strict endpoint, then accepts. `issued` tells how each was asked for. STS is
 * down in the region `downIn`.
 */
export async function startIssuer(aws) {
  const issuer = { issued: [], denies: false };

  function issue(request) {
    const AccessKeyId = `issued-${issuer.issued.push(request)}`;
    const [SecretAccessKey, Token] = [`${AccessKeyId}-secret`, `${AccessKeyId}-token`];
    aws.keys.set(AccessKeyId, { secret: SecretAccessKey, token: Token });
    return { AccessKeyId, SecretAccessKey, Token, Expiration: new Date(Date.now() + 3_600_000).toISOString() };
  }

  function sts({ Version: _version, ...query }, headers) {
    if (issuer.downIn && issuer.downIn === claimsOf(headers).region) return [503, ""];
    if (issuer.denies)
      return [
        403,
        "<ErrorResponse><Error><Code>AccessDenied</Code><Message>Not trusted</Message></Error></ErrorResponse>",
      ];
    const { Token: SessionToken, ...rest } = issue({ ...query, caller: claimsOf(headers).accessKey });
    const members = Object.entries({ ...rest, SessionToken }).map(([name, value]) => `<${name}>${value}</${name}>`);
    const { Action } = query;
    return [
      200,
      `<${Action}Response><${Action}Result><Credentials>${members.join("")}</Credentials></${Action}Result></${Action}Response>`,
    ];
  }

  function answer({ url, headers }, body) {
    if (url === "/") return sts(Object.fromEntries(new URLSearchParams(String(body))), headers);
    if (url === "/container") return [200, JSON.stringify(issue({ container: headers.authorization }))];
    if (url === `${ROLES}role`) return [200, JSON.stringify(issue({ instance: headers["x-aws-ec2-metadata-token"] }))];
    return url in METADATA ? [200, METADATA[url]] : [404, ""];
  }

  const { port, close } = await listen(
    http.createServer(async (request, response) => {
      const [status, text] = answer(request, await bodyOf(request));
      response.writeHead(status).end(text);
    }),
  );
  const url = `http://127.0.0.1:${port}`;
  return Object.assign(issuer, {
    url,
    close,
    // For `loopbackEnv`: each makes the issuer play one part.
    stsEnv: { AWS_ENDPOINT_URL_STS: url },
    containerEnv: { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container`, AWS_CONTAINER_AUTHORIZATION_TOKEN: "pass" },
    instanceEnv: { AWS_EC2_METADATA_SERVICE_ENDPOINT: url, AWS_EC2_METADATA_DISABLED: undefined },
  });
}
