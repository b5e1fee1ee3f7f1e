openapi: 3.1.0
info:
  title: fieldmux
  version: "1"
  description: |
    What the console and the command line use. A request that fails changes nothing, and gets
    `{"error": WORDS}`. `x-access` says who may ask: `open` anyone, `read` anyone unless the gateway
    has `login_to_read`, `change` only the holder of a session or a token. A number in a request
    may be a string, so that it can be hex. Later releases may add fields to responses.
servers: [{url: /api/v1}]
security: [{}, {bearer: []}]

paths:
  /openapi.yaml:
    get:
      summary: This description
      x-access: open
      responses: {"200": {description: OpenAPI 3.1, content: {application/yaml: {}}}}
  /routes:
    get:
      summary: Every route that the program serves
      x-access: open
      responses:
        "200":
          description: The routes
          content:
            application/json:
              schema:
                type: object
                properties:
                  routes:
                    type: array
                    items:
                      type: object
                      properties:
                        method: {type: string}
                        path: {type: string}
                        access: {enum: [open, read, change]}
                        keys: {type: array, items: {type: string}}
  /session:
    get:
      summary: Who the caller is
      x-access: open
      responses:
        "200":
          description: "`user` is null without a login"
          content:
            application/json:
              schema:
                type: object
                properties:
                  user: {type: [string, "null"]}
                  login_to_read: {type: boolean}
                  has_users: {type: boolean}
    post:
      summary: Log in
      description: After a failure the caller's address gets 429 for 1 s, doubling up to 60 s.
      x-access: open
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [user, password]
              properties: {user: {type: string}, password: {type: string}}
      responses:
        "200":
          description: "Send `token` as `Authorization: Bearer TOKEN`, for up to `seconds`"
          content:
            application/json:
              schema:
                type: object
                properties: {user: {type: string}, token: {type: string}, seconds: {type: integer}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      summary: Log out
      x-access: change
      responses: &done
        "200": {description: Done, content: {application/json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Refusal"}

  /status:
    get:
      summary: Every bus, port, image, endpoint and device
      x-access: read
      responses:
        "200":
          description: The state at one moment
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
  /events:
    get:
      summary: The last 2,000 faults, recoveries and changes
      x-access: read
      parameters:
        - {name: after, in: query, schema: {type: integer}, description: Only higher numbers}
      responses:
        "200":
          description: Oldest first
          content:
            application/json:
              schema:
                type: object
                properties: {events: {type: array, items: {$ref: "#/components/schemas/Event"}}}

  /traffic/sources:
    get:
      summary: What can be recorded
      x-access: read
      responses:
        "200":
          description: Buses, ports, endpoints and UDP ports
          content:
            application/json:
              schema:
                type: object
                properties:
                  sources:
                    type: array
                    items:
                      type: object
                      properties:
                        name: {type: string, examples: [bus dnet, udp 192.0.2.1]}
                        protocol: &protocol {enum: [can, devicenet, modbus, enip, serial]}
  /traffic:
    parameters: &traffic
      - {name: after, in: query, schema: {type: integer}, description: Only higher numbers}
      - {name: source, in: query, schema: {type: string}, description: "Names, with commas between"}
      - {name: protocol, in: query, schema: {type: string}, description: "With commas between"}
      - name: match
        in: query
        schema: {type: string}
        description: Part of a line's words, hex or peer, in either case
      - {name: limit, in: query, schema: {type: integer}, description: Only the first so many}
    get:
      summary: Decoded traffic; asking has the chosen sources recorded for the next 10 s
      description: >
        A page has 500 lines unless `limit` says otherwise, and 2,000 at most. With `limit=0`,
        `last` is the newest line's number.
      x-access: read
      responses:
        "200":
          description: Oldest first
          content:
            application/json:
              schema:
                type: object
                properties:
                  lines:
                    type: array
                    items:
                      type: object
                      properties:
                        number: {type: integer}
                        time: {type: string, format: date-time}
                        source: {type: string}
                        protocol: *protocol
                        direction: {enum: [in, out]}
                        peer: {type: string, description: "An address, a CAN identifier, or empty"}
                        words: {type: string}
                        hex: {$ref: "#/components/schemas/Hex"}
                  last: {type: integer, description: The next request's `after`}
                  dropped:
                    type: integer
                    description: Frames, reads and writes that these sources have ever dropped
                  missed:
                    type: integer
                    description: Lines of any source that follow `after` and are no longer kept
        default: {$ref: "#/components/responses/Refusal"}
  /traffic/pcapng:
    parameters: *traffic
    get:
      summary: What has been recorded, for Wireshark
      x-access: read
      responses:
        "200":
          description: An interface for each source
          headers: &page
            Fieldmux-Page:
              description: "JSON with the count of `lines`, and `last` and `missed` as in /traffic"
              schema: {type: string}
          content: {application/x-pcapng: {}}
        default: {$ref: "#/components/responses/Refusal"}
  /traffic/candump:
    parameters: *traffic
    get:
      summary: The CAN frames that have been recorded, as `candump -l` writes them
      x-access: read
      responses:
        "200": {description: A frame on each line, headers: *page, content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Refusal"}

  /images/{image}/{area}:
    parameters:
      - {name: image, in: path, required: true, schema: {type: string}}
      - {name: area, in: path, required: true, schema: {enum: [inputs, outputs]}}
    get:
      summary: Bytes, with the owner, health and age of each range among them
      x-access: read
      parameters:
        - {name: at, in: query, schema: {type: integer, default: 0}}
        - {name: bytes, in: query, schema: {type: integer}, description: By default all the rest}
      responses:
        "200":
          description: One version of the area
          content: {application/json: {schema: {$ref: "#/components/schemas/Area"}}}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      summary: Write outputs, in one step
      description: Outputs that a connected controller owns give 409.
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [at, hex]
              properties: {at: {type: integer}, hex: {$ref: "#/components/schemas/Hex"}}
      responses:
        "200":
          description: Written
          content:
            application/json:
              schema: {type: object, properties: {at: {type: integer}, bytes: {type: integer}}}
        default: {$ref: "#/components/responses/Refusal"}
  /points:
    get:
      summary: Every point
      x-access: read
      responses:
        "200":
          description: In the order of the configuration
          content:
            application/json:
              schema:
                type: object
                properties: {points: {type: array, items: {$ref: "#/components/schemas/Point"}}}
  /points/{point}:
    parameters: [{name: point, in: path, required: true, schema: {type: string}}]
    get:
      summary: One point
      x-access: read
      responses: &point
        "200":
          description: The point as it is now
          content: {application/json: {schema: {$ref: "#/components/schemas/Point"}}}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      summary: Write an output point, in its engineering unit
      x-access: change
      requestBody:
        content:
          application/json:
            schema: {type: object, required: [value], properties: {value: {type: [number, string]}}}
      responses: *point

  /config:
    get:
      summary: The configuration, as its file has it and as it is in effect
      description: Each secret reads `(hidden N)`, and is put back when the text is sent back.
      x-access: read
      responses:
        "200":
          description: Both texts are YAML
          content:
            application/json:
              schema:
                type: object
                properties:
                  file: {type: string, description: Empty for the demo}
                  text: {type: string, description: The file as it is on the disk now}
                  digest: {type: string, description: Of `text`}
                  effective: {type: string, description: "What runs, with the remote settings"}
                  remote: {$ref: "#/components/schemas/Names", description: Sections that have any}
    put:
      summary: Apply a new configuration and write it to the file
      description: The old file is kept as FILE.previous. After a refusal the old one runs on.
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [text]
              properties:
                text: {type: string}
                replaces: {type: string, description: Refuse unless the file still has this digest}
      responses: &reloaded
        "200":
          description: The parts that were touched; one in both lists was restarted
          content:
            application/json:
              schema:
                type: object
                properties:
                  started: {$ref: "#/components/schemas/Names"}
                  stopped: {$ref: "#/components/schemas/Names"}
        default: {$ref: "#/components/responses/Refusal"}
  /config/check:
    post:
      summary: Find the mistakes in a configuration, and change nothing
      x-access: change
      requestBody:
        content:
          application/json:
            schema: {type: object, required: [text], properties: {text: {type: string}}}
      responses:
        "200":
          description: A sound one has no problems
          content:
            application/json:
              schema:
                type: object
                properties: {problems: {type: array, items: {$ref: "#/components/schemas/Problem"}}}
  /config/reload:
    post: {summary: "Apply the file again, as SIGHUP does", x-access: change, responses: *reloaded}

  /endpoints/{endpoint}/scan:
    parameters: &endpoint [{name: endpoint, in: path, required: true, schema: {type: string}}]
    post:
      summary: Start to list the devices on a devicenet_master's or an enip_scanner's network
      x-access: change
      responses: &scan
        "200":
          description: What has been found so far
          content: {application/json: {schema: {$ref: "#/components/schemas/Scan"}}}
        default: {$ref: "#/components/responses/Refusal"}
    get:
      summary: The progress and the findings of the latest scan
      x-access: read
      responses: *scan
  /endpoints/{endpoint}/devices:
    parameters: *endpoint
    post:
      summary: Add a device; the others keep running, and the change is saved in `state_dir`
      description: Unless the entry has an `at`, its data goes behind that of all other devices.
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [entry]
              properties: {entry: {type: string, description: "One entry of the list, as YAML"}}
      responses: *reloaded
  /endpoints/{endpoint}/devices/{device}:
    parameters: &device
      - {name: endpoint, in: path, required: true, schema: {type: string}}
      - {name: device, in: path, required: true, schema: {type: string}}
    delete: {summary: Release a device and take it off the list, x-access: change, responses: *reloaded}
  /endpoints/{endpoint}/devices/{device}/stop:
    parameters: *device
    post: {summary: Release a device but keep its place, x-access: change, responses: *reloaded}
  /endpoints/{endpoint}/devices/{device}/start:
    parameters: *device
    post: {summary: Run a device that was stopped, x-access: change, responses: *reloaded}
  /endpoints/{endpoint}/eds:
    parameters: *endpoint
    get:
      summary: The EDS of a devicenet_slave or an enip_adapter
      x-access: read
      responses:
        "200": {description: The file, content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Refusal"}
  /endpoints/{endpoint}/cip:
    parameters: *endpoint
    post:
      summary: Send one explicit CIP request to a device, at most once
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [device, service, class, instance]
              properties:
                device: {type: [integer, string], description: "A MAC ID, an adapter's name or an address"}
                service: {type: integer}
                class: {type: integer}
                instance: {type: integer}
                attribute: {type: integer}
                hex: {$ref: "#/components/schemas/Hex"}
      responses: &reply
        "200":
          description: The device's reply, which may be an error; no reply gives 504
          content: {application/json: {schema: {$ref: "#/components/schemas/Reply"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /ports/{port}/modbus:
    parameters:
      - name: port
        in: path
        required: true
        schema: {type: string}
        description: A serial port, or the HOST:PORT of a device that the configuration names
    post:
      summary: Send one Modbus request; it takes its turn with the port's other requests
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [unit, hex]
              properties:
                unit: {type: integer}
                hex: {$ref: "#/components/schemas/Hex", description: From the function code on}
      responses: *reply
  /buses/{bus}/frames:
    parameters: [{name: bus, in: path, required: true, schema: {type: string}}]
    post:
      summary: Queue a CAN frame, once or every `period_ms`
      x-access: change
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [id]
              properties:
                id: {type: integer}
                extended: {type: boolean}
                remote: {type: boolean}
                length: {type: integer, description: Of a remote frame}
                hex: {$ref: "#/components/schemas/Hex"}
                period_ms: {type: integer, minimum: 1}
                seconds: {type: integer, default: 600, maximum: 86400, description: For how long}
      responses:
        "200":
          description: Queued; a frame that is sent once has no name
          content: {application/json: {schema: {$ref: "#/components/schemas/Sender"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /senders:
    get:
      summary: The frames that are being repeated, at most 16
      x-access: read
      responses:
        "200":
          description: The senders
          content:
            application/json:
              schema:
                type: object
                properties: {senders: {type: array, items: {$ref: "#/components/schemas/Sender"}}}
  /senders/{sender}:
    parameters: [{name: sender, in: path, required: true, schema: {type: string}}]
    delete: {summary: Stop repeating a frame, x-access: change, responses: *done}

components:
  securitySchemes: {bearer: {type: http, scheme: bearer}}
  responses:
    Refusal:
      description: >
        400 a mistake, 401 no login, 403 another site's request, 404 no such thing, 409 not
        possible now, 421 a foreign Host, 429 too soon, 504 no answer from the device
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}
              problems: {type: array, items: {$ref: "#/components/schemas/Problem"}}
  schemas:
    Hex: {type: string, pattern: "^( *[0-9A-Fa-f]{2})* *$", examples: ["01 FF"]}
    Names: {type: array, items: {type: string}}
    Problem:
      type: object
      properties:
        file: {type: string, description: Empty for the configuration itself}
        line: {type: integer}
        column: {type: integer}
        words: {type: string}
    Lamp:
      type: object
      description: As a CIP device's status LED would show it
      properties:
        light: {enum: ["off", green, flashing_green, flashing_red, red]}
        words: {type: string}
    Figures:
      type: object
      description: >
        The thing's metrics, without `fieldmux_` and summed over their other labels. A histogram
        gives NAME_count and NAME_sum. An age is null until there has been an exchange.
      additionalProperties: {type: [number, "null"]}
    Facts:
      type: object
      description: Words for people, such as `name`, `identity`, `sizes` and `timing`
      additionalProperties: {type: string}
    Event:
      type: object
      properties:
        number: {type: integer}
        time: {type: string, format: date-time}
        level: {enum: [info, warning, error]}
        source: {type: string}
        words: {type: string}
    Trouble:
      description: Its latest warning or error, which may be over
      anyOf: [{type: "null"}, {$ref: "#/components/schemas/Event"}]
    Status:
      type: object
      properties:
        version: {type: string}
        time: {type: string, format: date-time}
        uptime_seconds: {type: number}
        module: {$ref: "#/components/schemas/Lamp"}
        figures: &figures {$ref: "#/components/schemas/Figures"}
        buses:
          type: array
          items:
            type: object
            properties:
              name: {type: string}
              bitrate: {type: integer, description: 0 when it is not configured}
              up: {type: boolean}
              state: {type: string}
              last_trouble: &trouble {$ref: "#/components/schemas/Trouble"}
              figures: *figures
        ports:
          type: array
          description: Serial ports, and connections to Modbus TCP devices
          items:
            type: object
            properties:
              name: {type: string}
              where: {type: string}
              in_use: {type: boolean}
              up: {type: boolean}
              last_trouble: *trouble
              figures: *figures
              units:
                type: array
                items: {type: object, properties: {name: {type: string}, figures: *figures}}
        images:
          type: array
          items:
            type: object
            properties:
              name: {type: string}
              input_bytes: {type: integer}
              output_bytes: {type: integer}
        endpoints: {type: array, items: {$ref: "#/components/schemas/Endpoint"}}
    Endpoint:
      type: object
      properties:
        name: {type: string}
        type: {type: string}
        description: &names {$ref: "#/components/schemas/Names"}
        buses: *names
        ports: *names
        images: *names
        network: {$ref: "#/components/schemas/Lamp"}
        last_trouble: *trouble
        facts: {$ref: "#/components/schemas/Facts"}
        figures: *figures
        devices:
          type: array
          items:
            type: object
            properties:
              name: {type: string}
              up: {type: boolean}
              state: {type: string}
              last_error: {type: string, description: It stays after the device has recovered}
              facts: {$ref: "#/components/schemas/Facts"}
              figures: *figures
    Health:
      description: Inputs are good or stale. Outputs are idle, driven, or owned by a connection.
      enum: [good, stale, idle, driven, owned]
    Area:
      type: object
      properties:
        image: {type: string}
        area: {enum: [inputs, outputs]}
        size: {type: integer}
        at: {type: integer}
        hex: {$ref: "#/components/schemas/Hex"}
        health: {$ref: "#/components/schemas/Health"}
        ranges:
          type: array
          items:
            type: object
            properties:
              at: {type: integer}
              bytes: {type: integer}
              endpoint: {type: string}
              label: {type: string}
              use:
                description: A device's data, health bits and codes, or what a controller is shown
                enum: [data, status, window]
              health: {$ref: "#/components/schemas/Health"}
              age_seconds: {type: [number, "null"], description: Of a device's inputs}
    Point:
      type: object
      properties:
        name: {type: string}
        image: {type: string}
        area: {enum: [inputs, outputs]}
        at: {type: integer}
        type: {type: string}
        unit: {type: string}
        health: {enum: [good, stale, idle, unmapped]}
        value: {type: [number, "null"], description: Null unless it is good and finite}
        text: {type: string, description: "The value with all of its digits, or empty"}
    Scan:
      type: object
      properties:
        running: {type: boolean}
        done: {type: integer}
        total: {type: integer}
        failure: {type: string, description: Why it ended early}
        key: {enum: [devices, adapters], description: The list that an entry belongs in}
        found:
          type: array
          items:
            type: object
            properties:
              name: {type: string, description: A MAC ID or an address}
              listed: {type: boolean, description: Whether the endpoint has it already}
              trouble: {type: string}
              identity:
                type: [object, "null"]
                properties:
                  name: {type: string}
                  vendor: {type: integer}
                  device_type: {type: integer}
                  product_code: {type: integer}
                  revision: {type: string}
                  serial: {type: integer}
              connections:
                type: array
                items:
                  type: object
                  properties:
                    kind: {type: string}
                    input_bytes: {type: integer}
                    output_bytes: {type: integer}
              entry: {type: string, description: "One line of YAML for the list, or empty"}
    Reply:
      type: object
      required: [ok, words, hex]
      properties:
        ok: {type: boolean}
        status: {type: integer, description: CIP's general status}
        words: {type: string}
        hex: {$ref: "#/components/schemas/Hex"}
    Sender:
      type: object
      properties:
        name: {type: string}
        bus: {type: string}
        id: {type: integer}
        extended: {type: boolean}
        remote: {type: boolean}
        hex: {$ref: "#/components/schemas/Hex"}
        period_ms: {type: integer}
        ends: {type: string, format: date-time}
