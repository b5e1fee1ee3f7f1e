# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a gateway that stays silent, but not another job
    interval: 1m
    input_series:
      - series: 'up{instance="gw",job="fieldmux"}'
        values: 1 1 0x5
      - series: 'up{instance="gw",job="node"}'
        values: 0x7
    alert_rule_test:
      - {alertname: FieldmuxGatewayDown, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxGatewayDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, job: fieldmux, severity: critical}
            exp_annotations:
              summary: "gw does not answer"
              check: The host, its network and the service. Status 421 in Prometheus's target list means that http.hosts lacks this name.

  - name: a lost device, but not one that was stopped
    interval: 1m
    input_series:
      - series: 'fieldmux_device_up{instance="gw",endpoint="scanner",device="9"}'
        values: 1 1 0x5
      - series: 'fieldmux_device_state{instance="gw",endpoint="scanner",device="9",state="stopped"}'
        values: 0x7
      - series: 'fieldmux_device_up{instance="gw",endpoint="scanner",device="10"}'
        values: 0x7
      - series: 'fieldmux_device_state{instance="gw",endpoint="scanner",device="10",state="stopped"}'
        values: 1x7
    alert_rule_test:
      - {alertname: FieldmuxDeviceDown, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxDeviceDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, endpoint: scanner, device: "9", severity: critical}
            exp_annotations:
              summary: "gw: device 9 of scanner is down"
              check: Its last error in the console, then its power, cable, address and I/O sizes.

  - name: a bus-off that lasts, and one between two scrapes
    interval: 1m
    input_series:
      - series: 'fieldmux_can_state{instance="gw",bus="a",state="bus_off"}'
        values: 0 0 0 1 1
      - series: 'fieldmux_can_errors_total{instance="gw",bus="b",kind="bus_off"}'
        values: 3 3 3 4 4
      - series: 'fieldmux_can_errors_total{instance="gw",bus="c",kind="protocol_error"}'
        values: 0+5x4
    alert_rule_test:
      - {alertname: FieldmuxBusOff, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxBusOff
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, bus: a, severity: critical}
            exp_annotations:
              summary: "gw: a went bus-off"
              check: &BusOff That all nodes have one bitrate, that CAN_H to CAN_L measures 60 ohms with the power off, and that neither is shorted.
          - exp_labels: {instance: gw, bus: b, severity: critical}
            exp_annotations:
              summary: "gw: b went bus-off"
              check: *BusOff

  - name: an unplugged CAN adapter
    interval: 1m
    input_series:
      - series: 'fieldmux_can_state{instance="gw",bus="dnet",state="down"}'
        values: 0 0 1x5
      - series: 'fieldmux_can_state{instance="gw",bus="dnet",state="active"}'
        values: 1 1 0x5
    alert_rule_test:
      - {alertname: FieldmuxBusDown, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxBusDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, bus: dnet, state: down, severity: critical}
            exp_annotations:
              summary: "gw: dnet is down"
              check: The log, which gives the cause. The adapter may be unplugged, the interface down or the remote end out of reach.

  - name: an unplugged serial adapter
    interval: 1m
    input_series:
      - series: 'fieldmux_port_up{instance="gw",port="rs485"}'
        values: 1 1 0x5
    alert_rule_test:
      - {alertname: FieldmuxPortDown, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxPortDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, port: rs485, severity: critical}
            exp_annotations:
              summary: "gw: rs485 cannot be opened"
              check: The log, which gives the cause. The adapter may be unplugged, renamed or in use by another program.

  - name: steady overruns, but not rare ones
    interval: 1m
    input_series:
      - series: 'fieldmux_scan_overruns_total{instance="gw",endpoint="polls",device="9"}'
        values: 0+60x10
      - series: 'fieldmux_strobe_overruns_total{instance="gw",endpoint="strobes"}'
        values: 0+60x10
      - series: 'fieldmux_scan_overruns_total{instance="gw",endpoint="calm",device="9"}'
        values: 0+1x10
    alert_rule_test:
      - {alertname: FieldmuxScanOverruns, eval_time: 4m, exp_alerts: []}
      - alertname: FieldmuxScanOverruns
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: gw, endpoint: polls, severity: warning}
            exp_annotations:
              summary: "gw: polls cannot keep its scan interval"
              check: &ScanOverruns The bus load and the poll round trip. Lengthen the intervals or raise the bitrate.
          - exp_labels: {instance: gw, endpoint: strobes, severity: warning}
            exp_annotations:
              summary: "gw: strobes cannot keep its scan interval"
              check: *ScanOverruns

  - name: a unit that misses 10%, but not one that misses 1%
    interval: 1m
    input_series:
      - series: 'fieldmux_unit_requests_total{instance="gw",port="rs485",unit="2"}'
        values: 0+100x10
      - series: 'fieldmux_unit_timeouts_total{instance="gw",port="rs485",unit="2"}'
        values: 0+10x10
      - series: 'fieldmux_unit_requests_total{instance="gw",port="rs485",unit="3"}'
        values: 0+100x10
      - series: 'fieldmux_unit_timeouts_total{instance="gw",port="rs485",unit="3"}'
        values: 0+1x10
    alert_rule_test:
      - {alertname: FieldmuxModbusTimeouts, eval_time: 4m, exp_alerts: []}
      - alertname: FieldmuxModbusTimeouts
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: gw, port: rs485, unit: "2", severity: warning}
            exp_annotations:
              summary: "gw: unit 2 on rs485 misses over 5% of requests"
              check: Termination and bias if there are CRC errors too, and the port's timeout if there are late replies.

  - name: a second timeout, but not the first
    interval: 1m
    input_series:
      - series: 'fieldmux_device_faults_total{instance="gw",endpoint="scanner",device="9",kind="timed_out"}'
        values: 1x15 2 2 3 3
      - series: 'fieldmux_enip_timeouts_total{instance="gw",endpoint="drives",device="fan",kind="io"}'
        values: 0x15 1 1 2 2
    alert_rule_test:
      - {alertname: FieldmuxConnectionTimeouts, eval_time: 17m, exp_alerts: []}
      - alertname: FieldmuxConnectionTimeouts
        eval_time: 19m
        exp_alerts:
          - exp_labels: {instance: gw, endpoint: scanner, device: "9", severity: warning}
            exp_annotations:
              summary: "gw: device 9 of scanner keeps timing out"
              check: &ConnectionTimeouts Its connector and power, the jitter of its network, and whether its interval is too short for it.
          - exp_labels: {instance: gw, endpoint: drives, device: fan, severity: warning}
            exp_annotations:
              summary: "gw: device fan of drives keeps timing out"
              check: *ConnectionTimeouts

  - name: a controller that left, but not one that never came
    interval: 1m
    input_series:
      - series: 'fieldmux_controller_connected{instance="gw",endpoint="plc"}'
        values: 1 1 0x5
      - series: 'fieldmux_controller_connected{instance="gw",endpoint="spare"}'
        values: 0x7
    alert_rule_test:
      - {alertname: FieldmuxControllerLost, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxControllerLost
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, endpoint: plc, severity: critical}
            exp_annotations:
              summary: "gw: plc has lost its controller, and its outputs are idle"
              check: The PLC, the fault code of its module, and the network to it.

  - name: a silent Modbus client and a silent PLC
    interval: 1m
    input_series:
      - series: 'fieldmux_image_controller_timeouts_total{instance="gw",image="line1"}'
        values: 0 0 0 1 1
      - series: 'fieldmux_controller_timeouts_total{instance="gw",endpoint="plc"}'
        values: 2 2 2 3 3
    alert_rule_test:
      - {alertname: FieldmuxControllerTimedOut, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxControllerTimedOut
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, image: line1, severity: warning}
            exp_annotations:
              summary: "gw: the outputs of line1 went idle because their controller fell silent"
              check: &ControllerTimedOut The controller and the network to it. A Modbus client must write more often than controller_timeout.
          - exp_labels: {instance: gw, endpoint: plc, severity: warning}
            exp_annotations:
              summary: "gw: the outputs of plc went idle because their controller fell silent"
              check: *ControllerTimedOut

  - name: full queues, but not a bus that is down
    interval: 1m
    input_series:
      - series: 'fieldmux_can_dropped_frames_total{instance="gw",bus="dnet",reason="send_queue_full"}'
        values: 0 0 0 7 7
      - series: 'fieldmux_can_errors_total{instance="gw",bus="dnet",kind="receive_overflow"}'
        values: 0 0 0 1 1
      - series: 'fieldmux_can_dropped_frames_total{instance="gw",bus="dnet",reason="bus_down"}'
        values: 0+9x4
    alert_rule_test:
      - {alertname: FieldmuxDroppedFrames, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxDroppedFrames
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, bus: dnet, reason: send_queue_full, severity: warning}
            exp_annotations:
              summary: "gw: dnet drops frames (send_queue_full)"
              check: &DroppedFrames For sent frames, the bus load and whether any node acknowledges. For received frames, the host's processor load.
          - exp_labels: {instance: gw, bus: dnet, kind: receive_overflow, severity: warning}
            exp_annotations:
              summary: "gw: dnet drops frames (receive_overflow)"
              check: *DroppedFrames

  - name: one restart
    interval: 1m
    input_series:
      - series: 'fieldmux_actor_restarts_total{instance="gw",actor="scanner"}'
        values: 0 0 0 1 1
    alert_rule_test:
      - {alertname: FieldmuxActorRestarts, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxActorRestarts
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, actor: scanner, severity: warning}
            exp_annotations:
              summary: "gw: scanner failed and was restarted"
              check: The error in the log at that time. It is a fault in fieldmux, so report it.

  - name: a file that stays broken
    interval: 1m
    input_series:
      - series: 'fieldmux_config_reload_ok{instance="gw"}'
        values: 1 1 0x5
    alert_rule_test:
      - {alertname: FieldmuxReloadFailed, eval_time: 2m, exp_alerts: []}
      - alertname: FieldmuxReloadFailed
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: gw, severity: warning}
            exp_annotations:
              summary: "gw runs an older configuration than its file, and may not survive a restart"
              check: The log, or fieldmux check on the file. Mend it and reload.
