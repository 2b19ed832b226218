version: "2"
run:
  timeout: 10m
  build-tags: [kernel]
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, exhaustruct_v5, misspell, nilerr, nolintlint, unconvert, usestdlibvars, wastedassign]
  settings:
    # A part of the UE is given every one of its Deps.
    exhaustruct_v5:
      explicit-mode: true
      enforce-patterns: ['.*/client/internal/.*\.Deps$']
    # The layers of docs/architecture.md. Each rule names the files that may not import a package.
    depguard:
      rules:
        floor:
          files: ['${base-path}/{offnet,media,transport}/**']
          deny: [{pkg: github.com/mcptt/mcptt/floor, desc: the base packages do not import each other}]
        offnet:
          files: ['${base-path}/{floor,media,transport}/**']
          deny: [{pkg: github.com/mcptt/mcptt/offnet, desc: the base packages do not import each other}]
        media:
          files: ['${base-path}/{floor,offnet,transport}/**']
          deny: [{pkg: github.com/mcptt/mcptt/media, desc: the base packages do not import each other}]
        transport:
          files: ['${base-path}/{floor,offnet,media}/**']
          deny: [{pkg: github.com/mcptt/mcptt/transport, desc: the base packages do not import each other}]
        client:
          files: ['${base-path}/{floor,offnet,media,transport}/**']
          deny: [{pkg: github.com/mcptt/mcptt/client, desc: it is above the base packages}]
        # A layer is only for those named after the "!". A new one must be added to each that it uses.
        env:
          files: ['**/client/internal/**', '!**/client/internal/{link,security,signalling,presence,delivery,voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/env$, desc: it is not beneath this layer}]
        link:
          files: ['**/client/internal/**', '!**/client/internal/{security,signalling,presence,delivery,voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/link$, desc: it is not beneath this layer}]
        security:
          files: ['**/client/internal/**', '!**/client/internal/{signalling,presence,delivery,voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/security$, desc: it is not beneath this layer}]
        signalling:
          files: ['**/client/internal/**', '!**/client/internal/{presence,delivery,voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/signalling$, desc: it is not beneath this layer}]
        presence:
          files: ['**/client/internal/**', '!**/client/internal/{delivery,voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/presence$, desc: it is not beneath this layer}]
        delivery:
          files: ['**/client/internal/**', '!**/client/internal/{voice,catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/delivery$, desc: it is not beneath this layer}]
        voice:
          files: ['**/client/internal/**', '!**/client/internal/{catchup,call/offer,call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/voice$, desc: it is not beneath this layer}]
        catchup:
          files: ['**/client/internal/**', '!**/client/internal/{call/emergency,service/*}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/catchup$, desc: it is not beneath this layer}]
        offer:
          files: ['**/client/internal/**', '!**/client/internal/{call,call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/offer$, desc: it is not beneath this layer}]
        call:
          files: ['**/client/internal/**', '!**/client/internal/{call/broadcast,call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call$, desc: it is not beneath this layer}]
        broadcast:
          files: ['**/client/internal/**', '!**/client/internal/{call/group,call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/broadcast$, desc: it is not beneath this layer}]
        group:
          files: ['**/client/internal/**', '!**/client/internal/{call/private,call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/group$, desc: it is not beneath this layer}]
        private:
          files: ['**/client/internal/**', '!**/client/internal/{call/emergency,call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/private$, desc: it is not beneath this layer}]
        emergency:
          files: ['**/client/internal/**', '!**/client/internal/{call/ptt,service/*,layertest}/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/emergency$, desc: it is not beneath this layer}]
        ptt:
          files: ['**/client/internal/**', '!**/client/internal/service/**', '!**/client/internal/layertest/*.go', '!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/call/ptt$, desc: it is not beneath this layer}]
        services:
          files: ['$all', '!${base-path}/client/services.go', '!**/client/internal/service/**/*_test.go']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/service, desc: only client/services.go imports a service}]
        layertest:
          files: ['!$test']
          deny: [{pkg: github.com/mcptt/mcptt/client/internal/layertest, desc: it is for tests}]
        core:
          files: ['${base-path}/{floor,offnet}/**', '${base-path}/client/*.go', '**/client/internal/**', '!**/client/internal/{awake,device,espeak,gps,journal,panel,socketpath,sound}/**', '!$test']
          deny:
            - {pkg: net$, desc: the core does no I/O}
            - {pkg: net/http, desc: the core does no I/O}
            - {pkg: os, desc: the core does no I/O}
            - {pkg: context, desc: the core does no I/O}
            - {pkg: sync/atomic, desc: the core does no I/O}
            - {pkg: syscall, desc: the core does no I/O}
            - {pkg: log, desc: the core does no I/O}
            - {pkg: crypto/rand, desc: the core does no I/O}
            - {pkg: math/rand$, desc: the core does no I/O}
            - {pkg: golang.org/x/sys, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/transport$, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/awake, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/device, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/espeak, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/gps, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/journal, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/panel, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/socketpath, desc: the core does no I/O}
            - {pkg: github.com/mcptt/mcptt/client/internal/sound, desc: the core does no I/O}
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
