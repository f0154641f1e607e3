services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.ParameterRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.parameter.SystemParametersService
  - class: org.yamcs.ProcessorCreatorService
    args: { name: realtime, type: realtime }

dataLinks:
  - name: bridge
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: 127.0.0.1
    port: $bridge_port
    tmStream: tm_realtime
    tcStream: tc_realtime
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs: { maxPacketLength: 65542 }
    packetPreprocessorClassName: org.yamcs.tctm.GenericPacketPreprocessor
    packetPreprocessorArgs:
      timestampOffset: 6
      timeEncoding: { type: CUC, epoch: TAI }
      seqCountOffset: 0  # with the APID, as the archive keeps one packet for each time and count
      errorDetection: { type: CRC-16-CCIIT }
    # Our packets are not PUS. This only fills in the length and the count that verifiers match.
    commandPostprocessorClassName: org.yamcs.pus.PusCommandPostprocessor

mdb:
  - type: xtce
    args: { file: mdb/lookout.xml }

streamConfig:
  tm:
    - { name: tm_realtime, processor: realtime, rootContainer: /Lookout/CCSDSPacket }
  tc:
    - { name: tc_realtime, processor: realtime }
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [sys_param, proc_param]
  parameterAlarm: [alarms_realtime]
