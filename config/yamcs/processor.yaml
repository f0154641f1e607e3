realtime:
  services:
    - class: org.yamcs.StreamTmPacketProvider
    - class: org.yamcs.StreamTcCommandReleaser
    - class: org.yamcs.tctm.StreamParameterProvider
    - class: org.yamcs.algorithms.AlgorithmManager
    - class: org.yamcs.parameter.LocalParameterManager
  config:
    subscribeAll: true
    maxTcSize: 65542
    alarm: { parameterCheck: true, parameterServer: enabled }

Archive:
  services:
    - class: org.yamcs.tctm.ReplayService

ArchiveRetrieval:
  services:
    - class: org.yamcs.tctm.ReplayService
