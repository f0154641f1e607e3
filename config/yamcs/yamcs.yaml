# The server. `lookout yamcs` writes a copy with its ports and a new secret filled in.
serverId: lookout  # or it would look up the host's name
secretKey: "$secret"
dataDir: data
instances: [lookout]
services:
  - class: org.yamcs.http.HttpServer
    args:
      # There is no login: whoever reaches this can command. Add security.yaml before widening it.
      address: 127.0.0.1
      port: $port
