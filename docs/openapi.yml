openapi: 3.1.0
info:
  title: express-features admin API
  version: '1'
  description:
    Paths are relative to where adminRouter is mounted. Ask for JSON with the Accept header
    or a .json suffix. The app's own authentication applies, and its authorize function decides the
    role.
paths:
  /features:
    get:
      summary: The flags
      parameters:
        - name: q
          in: query
          description: Words in the name, title, description or owner
          schema: { type: string }
        - name: filter
          in: query
          description: A filter that the rule uses
          schema: { type: string }
        - { name: owner, in: query, schema: { type: string } }
        - {
            name: show,
            in: query,
            schema:
              {
                enum:
                  [rolling, killed, 'on', some, 'off', recent, changed, matching, overdue, unread],
              },
          }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses:
        '200':
          description: A page of flags
          content: { application/json: { schema: { $ref: '#/components/schemas/Flags' } } }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}:
    parameters:
      - name: name
        in: path
        required: true
        schema: { type: string }
    get:
      summary: One flag, or its changes
      parameters:
        - { name: m, in: query, schema: { enum: [history] } }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses:
        '200':
          description: The flag, or with m=history a page of changes
          content:
            application/json:
              schema:
                oneOf:
                  - { $ref: '#/components/schemas/Flag' }
                  - { $ref: '#/components/schemas/Changes' }
        default: { $ref: '#/components/responses/Refusal' }
    put:
      summary: Override what the rule names of a flag (editor), or propose that (proposer)
      parameters:
        - { $ref: '#/components/parameters/dryRun' }
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [rule]
              properties:
                rule: { $ref: '#/components/schemas/Rule' }
                comment: { type: string }
                revision: { type: integer }
                dryRun: { type: boolean }
      responses:
        '200':
          description: The flag with its change, or the result of a dry run
          content:
            application/json: { schema: { $ref: '#/components/schemas/Written' } }
        '202':
          description: It waits for review
          content:
            application/json: { schema: { $ref: '#/components/schemas/Proposal' } }
        default: { $ref: '#/components/responses/Refusal' }
    delete:
      summary: Reset a flag to the file (editor), or propose that (proposer)
      parameters:
        - { $ref: '#/components/parameters/dryRun' }
        - { name: revision, in: query, schema: { type: integer } }
        - { name: comment, in: query, schema: { type: string } }
      responses:
        '200':
          description: The flag with its change, or the result of a dry run
          content:
            application/json: { schema: { $ref: '#/components/schemas/Written' } }
        '202':
          description: It waits for review
          content:
            application/json: { schema: { $ref: '#/components/schemas/Proposal' } }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/link:
    post:
      summary: Make a preview link (editor)
      parameters:
        - name: name
          in: path
          required: true
          schema: { type: string }
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                expiresIn: { type: [number, string], default: 7d }
                answer:
                  type: [boolean, string]
                  default: true
                  description: On, off, or a variant's name
      responses:
        '200':
          description: The link
          content:
            application/json:
              schema:
                type: object
                required: [url, expires]
                properties:
                  url: { type: string }
                  expires: { type: string, format: date-time }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/usage:
    parameters:
      - { $ref: '#/components/parameters/name' }
    get:
      summary: How requests have read the flag in the last 30 days. It needs the monitor
      responses:
        '200':
          description: The usage
          content: { application/json: { schema: { $ref: '#/components/schemas/Usage' } } }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/rollout:
    parameters:
      - { $ref: '#/components/parameters/name' }
    get:
      summary: The flag's latest guarded rollout
      responses:
        '200':
          description: The rollout, or null if there has been none
          content:
            application/json:
              schema: { oneOf: [{ $ref: '#/components/schemas/Rollout' }, { type: 'null' }] }
        default: { $ref: '#/components/responses/Refusal' }
    post:
      summary: Start a guarded rollout (editor), or propose that (proposer)
      requestBody:
        content:
          application/json: { schema: { $ref: '#/components/schemas/RolloutStart' } }
      responses:
        '200': { $ref: '#/components/responses/Rollout' }
        '202': { $ref: '#/components/responses/Proposed' }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/rollout/stop:
    parameters:
      - { $ref: '#/components/parameters/name' }
    post:
      summary: Stay at this step for good (editor), or propose that (proposer)
      requestBody:
        content:
          application/json: { schema: { $ref: '#/components/schemas/RolloutOrder' } }
      responses:
        '200': { $ref: '#/components/responses/Rollout' }
        '202': { $ref: '#/components/responses/Proposed' }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/rollout/pause:
    parameters:
      - { $ref: '#/components/parameters/name' }
    post:
      summary: Stay at this step, still guarded, until it is resumed (editor), or propose that (proposer)
      requestBody:
        content:
          application/json: { schema: { $ref: '#/components/schemas/RolloutOrder' } }
      responses:
        '200': { $ref: '#/components/responses/Rollout' }
        '202': { $ref: '#/components/responses/Proposed' }
        default: { $ref: '#/components/responses/Refusal' }
  /features/{name}/rollout/resume:
    parameters:
      - { $ref: '#/components/parameters/name' }
    post:
      summary: Go on after a pause (editor), or propose that (proposer)
      requestBody:
        content:
          application/json: { schema: { $ref: '#/components/schemas/RolloutOrder' } }
      responses:
        '200': { $ref: '#/components/responses/Rollout' }
        '202': { $ref: '#/components/responses/Proposed' }
        default: { $ref: '#/components/responses/Refusal' }
  /who:
    get:
      summary: Why each flag is on or off for a visitor
      parameters:
        - { name: user, in: query, schema: { type: string } }
        - name: groups
          in: query
          description: With commas between
          schema: { type: string }
        - name: admin
          in: query
          description: Present for an admin
          schema: { type: string }
        - name: attributes
          in: query
          description: 'Lines of "name: value"'
          schema: { type: string }
        - { name: q, in: query, schema: { type: string } }
        - { name: key, in: query, description: A flag's name, schema: { type: string } }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses:
        '200':
          description: A page of answers
          content:
            application/json:
              schema:
                type: object
                required: [size, links, entries, unknownUser]
                properties:
                  entries:
                    type: array
                    items:
                      type: object
                      required: [name, enabled, reason, source]
                      properties:
                        name: { type: string }
                        enabled: { type: boolean }
                        variant: { type: string }
                        reason: { type: string }
                        details:
                          type: string
                          description: The reason as the page gives it, with the values that decided
                        needsRequest:
                          type: boolean
                          description: A real request may get another answer
        default: { $ref: '#/components/responses/Refusal' }
    post:
      summary: The same, with no id in the URL
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { description: The parameters of GET, type: object }
      responses:
        '200':
          {
            description: As for GET,
            content:
              {
                application/json:
                  {
                    schema:
                      { $ref: '#/paths/~1who/get/responses/200/content/application~1json/schema' },
                  },
              },
          }
        default: { $ref: '#/components/responses/Refusal' }
  /recentchanges:
    get:
      summary: Changes, newest first
      parameters:
        - name: key
          in: query
          description: A flag's name
          schema: { type: string }
        - { name: author, in: query, schema: { type: string } }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses:
        '200':
          description: A page of changes
          content:
            application/json: { schema: { $ref: '#/components/schemas/Changes' } }
        default: { $ref: '#/components/responses/Refusal' }
    post:
      summary: The same, with no author in the URL
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { description: The parameters of GET, type: object }
      responses:
        '200':
          {
            description: As for GET,
            content: { application/json: { schema: { $ref: '#/components/schemas/Changes' } } },
          }
        default: { $ref: '#/components/responses/Refusal' }
  /recentchanges.atom:
    get:
      summary: The same, as a feed
      parameters:
        - name: key
          in: query
          description: A flag's name
          schema: { type: string }
        - { name: author, in: query, schema: { type: string } }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses: { '200': { description: Atom, content: { application/atom+xml: {} } } }
  /export:
    get:
      summary: The overrides in force
      responses:
        '200':
          description: An export
          content:
            application/json: { schema: { $ref: '#/components/schemas/Export' } }
        default: { $ref: '#/components/responses/Refusal' }
  /import:
    post:
      summary: Apply an export (editor), or propose its items (proposer)
      description: It can hold 16 MiB and 400,000 values, such as user ids. A larger one gets 413
      parameters:
        - { $ref: '#/components/parameters/dryRun' }
        - { name: comment, in: query, schema: { type: string } }
      requestBody:
        content:
          application/json: { schema: { $ref: '#/components/schemas/Export' } }
      responses:
        '200':
          description: What became of each item, or would
          content:
            application/json:
              schema:
                type: object
                required: [dryRun, entries]
                properties:
                  dryRun: { type: boolean }
                  entries:
                    type: array
                    items:
                      type: object
                      required: [name, status]
                      additionalProperties: false
                      properties:
                        name: { type: string }
                        status: { enum: [created, modified, found, failed, needs_review] }
                        message: { type: string }
                        effects: { $ref: '#/components/schemas/Effects' }
        default: { $ref: '#/components/responses/Refusal' }
  /reviews:
    get:
      summary: Pending proposals, oldest first, or decided ones, newest first
      parameters:
        - { name: show, in: query, schema: { enum: [decided] } }
        - { name: key, in: query, description: A flag's name, schema: { type: string } }
        - { $ref: '#/components/parameters/limit' }
        - { $ref: '#/components/parameters/offset' }
      responses:
        '200':
          description: A page of proposals
          content:
            application/json:
              schema:
                type: object
                required: [size, links, entries]
                properties:
                  entries: { type: array, items: { $ref: '#/components/schemas/Proposal' } }
        default: { $ref: '#/components/responses/Refusal' }
  /reviews/{id}/approve:
    post:
      summary: Apply a proposal (editor). 403 for one's own, and 409 if the flag has changed since
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
      requestBody: { $ref: '#/components/requestBodies/Reason' }
      responses:
        '200':
          description: The change, or the proposal if it stops, pauses or resumes a rollout
          content:
            application/json:
              schema:
                oneOf:
                  - { $ref: '#/components/schemas/Change' }
                  - { $ref: '#/components/schemas/Proposal' }
        default: { $ref: '#/components/responses/Refusal' }
  /reviews/{id}/reject:
    post:
      summary: Drop a proposal (editor)
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
      requestBody: { $ref: '#/components/requestBodies/Reason' }
      responses:
        '200':
          description: The proposal
          content:
            application/json: { schema: { $ref: '#/components/schemas/Proposal' } }
        default: { $ref: '#/components/responses/Refusal' }
  /reviews/{id}/withdraw:
    post:
      summary: Take back one's own proposal
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
      requestBody: { $ref: '#/components/requestBodies/Reason' }
      responses:
        '200':
          description: The proposal
          content:
            application/json: { schema: { $ref: '#/components/schemas/Proposal' } }
        default: { $ref: '#/components/responses/Refusal' }
components:
  requestBodies:
    Reason:
      content:
        application/json: { schema: { type: object, properties: { comment: { type: string } } } }
  schemas:
    Effects:
      description: What a dry run would do, in sentences whose wording may change
      type: array
      items: { type: string }
    Written:
      oneOf:
        - description: The flag with its change. For a flag that has left the file, only these three.
          type: object
          required: [name, revision, change]
          properties: { change: { $ref: '#/components/schemas/Change' } }
        - type: object
          required: [dryRun, name, revision, effects]
          properties:
            dryRun: { const: true }
            effects: { $ref: '#/components/schemas/Effects' }
    Error:
      type: object
      required: [code, message]
      additionalProperties: false
      properties: { code: { type: string }, message: { type: string } }
    Rule:
      description: "Anything that a flag's entry in the config file can be. A viewer gets `{ env: NAME }` in place of a variable's value"
      type: [string, boolean, object, array]
    Links:
      type: object
      required: [self]
      additionalProperties: false
      properties:
        self: { type: string }
        prev: { type: string }
        next: { type: string }
    Flag:
      type: object
      required:
        - name
        - rule
        - fileRule
        - revision
        - source
        - state
        - summary
        - differs
        - overdue
        - killed
        - locked
      additionalProperties: false
      properties:
        name: { type: string }
        title: { type: [string, 'null'] }
        description: { type: [string, 'null'] }
        owner: { type: [string, 'null'] }
        rule:
          $ref: '#/components/schemas/Rule'
          description: The override as it was given, else the file's rule
        fileRule: { $ref: '#/components/schemas/Rule' }
        revision: { type: integer }
        source: { enum: [file, environment, override] }
        state: { enum: ['on', 'off', some], description: At this moment }
        summary:
          type: string
          description: Who has it, in words that may change
        differs: { type: boolean }
        killed: { type: boolean }
        locked: { type: boolean }
        expires: { type: [string, 'null'] }
        overdue: { type: boolean }
        dependents:
          type: array
          items: { type: string }
          description: The flags that need this one, directly or through others. Not in lists
    Flags:
      type: object
      required: [size, links, entries]
      additionalProperties: false
      properties:
        size: { type: integer, description: How many match in all }
        links: { $ref: '#/components/schemas/Links' }
        entries: { type: array, items: { $ref: '#/components/schemas/Flag' } }
    Change:
      type: object
      required:
        - id
        - name
        - revision
        - before
        - after
        - author
        - comment
        - created
      additionalProperties: false
      properties:
        id: { type: string }
        name: { type: string }
        revision: { type: integer }
        before:
          type: [string, boolean, object, array, 'null']
          description: null means that the file decides
        after:
          type: [string, boolean, object, array, 'null']
          description: null means that the file decides
        author: { type: [string, 'null'] }
        comment: { type: [string, 'null'] }
        created: { type: string, format: date-time }
        approver: { type: [string, 'null'] }
        rollout:
          type: object
          description: What it did to the flag's guarded rollout, if it was an order to one
          properties: { action: { enum: [start, pause, resume, stop] } }
    Changes:
      type: object
      required: [links, entries]
      additionalProperties: false
      properties:
        links: { $ref: '#/components/schemas/Links' }
        entries: { type: array, items: { $ref: '#/components/schemas/Change' } }
    Proposal:
      type: object
      required:
        - id
        - name
        - state
        - before
        - after
        - author
        - comment
        - created
        - outdated
      additionalProperties: false
      properties:
        id: { type: string }
        name: { type: string }
        state: { enum: [pending, approved, rejected, withdrawn] }
        before:
          type: [string, boolean, object, array, 'null']
          description: null means that the file decides
        after:
          type: [string, boolean, object, array, 'null']
          description: null means that the file decides
        author: { type: [string, 'null'] }
        comment: { type: [string, 'null'] }
        created: { type: string, format: date-time }
        outdated: { type: boolean, description: The flag has changed since }
        rollout:
          type: object
          description: What it asks of a guarded rollout
          required: [action]
          properties:
            action: { enum: [start, stop, pause, resume] }
            settings: { $ref: '#/components/schemas/RolloutStart' }
            mayMoveOn: { const: true, description: The number of visitors is only the default }
        keepsRollout: { const: true, description: The flag's guarded rollout goes on after it }
        decision:
          type: object
          description: Once it is not pending
          required: [author, comment, created]
          properties:
            author: { type: [string, 'null'] }
            comment: { type: [string, 'null'] }
            created: { type: string, format: date-time }
    Usage:
      type: object
      required: [name, lastRead, hours, routes, choices]
      additionalProperties: false
      properties:
        name: { type: string }
        lastRead: { type: [string, 'null'], format: date-time }
        hours:
          type: array
          items:
            type: object
            required: [hour, 'on', 'off', variants]
            properties:
              hour: { type: string, format: date-time }
              'on': { type: integer }
              'off': { type: integer }
              variants: { type: object, additionalProperties: { type: integer } }
        routes: { type: array, items: { type: string } }
        choices:
          description: The presses that changed a visitor's preview choice
          type: object
          required: [tried, switchedBack, dismissed]
          additionalProperties: false
          properties:
            tried: { type: integer }
            switchedBack: { type: integer }
            dismissed: { type: integer }
    Rollout:
      type: object
      required: [name, state, steps, percentage, since, reason, inside, outside, goal, routes]
      additionalProperties: false
      properties:
        name: { type: string }
        state: { enum: [running, paused, done, rolled-back, stopped] }
        steps: { type: array, items: { type: number } }
        percentage: { type: number }
        since: { type: string, format: date-time }
        reason: { type: string, description: In words that may change }
        inside:
          type: integer
          description: Visitors with the flag who hit an error, or who did what paused or ended it
        outside: { type: integer, description: The same for visitors without the flag }
        goal: { oneOf: [{ $ref: '#/components/schemas/Goal' }, { type: 'null' }] }
        routes:
          type: array
          description: The route patterns on which those inside met trouble
          items: { type: string }
    Goal:
      description: The page that success leads to, as a route pattern or a list of them
      type: [string, array]
      items: { type: string }
    RolloutOrder:
      type: object
      properties: { comment: { type: string }, revision: { type: integer } }
    RolloutStart:
      type: object
      properties:
        goal: { $ref: '#/components/schemas/Goal' }
        steps: { type: array, items: { type: number }, default: [1, 5, 25, 50, 100] }
        every: { type: [number, string], default: 1h }
        visitors: { type: integer, description: 'If it is left out, 20, or fewer on a quiet site' }
        of: { $ref: '#/components/schemas/Rule' }
        by: { type: string }
        comment: { type: string }
        revision: { type: integer }
    Export:
      type: object
      required: [entries]
      properties:
        format: { const: 1 }
        environment: { type: string }
        entries:
          type: array
          items:
            type: object
            required: [name, rule]
            properties:
              name: { type: string }
              rule: { $ref: '#/components/schemas/Rule' }
  responses:
    Rollout:
      description: The rollout
      content: { application/json: { schema: { $ref: '#/components/schemas/Rollout' } } }
    Proposed:
      description: It waits for review
      content: { application/json: { schema: { $ref: '#/components/schemas/Proposal' } } }
    Refusal:
      description:
        'A refusal: 400 for bad input, 403 for a role, a locked flag or another site, 404, 409
        for a conflict, 413, 500, 501 with no store, secret or monitor, and 503 when the store fails'
      content: { application/json: { schema: { $ref: '#/components/schemas/Error' } } }
  parameters:
    name: { name: name, in: path, required: true, schema: { type: string } }
    dryRun:
      name: dryRun
      in: query
      description: 1 only reports what would happen
      schema: { type: string }
    limit:
      name: limit
      in: query
      description: Over 1,000 counts as 1,000
      schema: { type: integer, minimum: 1, default: 20 }
    offset:
      name: offset
      in: query
      schema: { type: integer, minimum: 0 }
