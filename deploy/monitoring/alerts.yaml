# Prometheus rules for gateways that the job `fieldmux` scrapes. alerts_test.yaml has their cases.
groups:
  - name: fieldmux
    rules:
      - alert: FieldmuxGatewayDown
        expr: up{job="fieldmux"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          check: The host, its network and the service. Status 421 in Prometheus's target list means that http.hosts lacks this name.

      - alert: FieldmuxDeviceDown
        expr: |
          fieldmux_device_up == 0
            unless ignoring (state) fieldmux_device_state{state="stopped"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: device {{ $labels.device }} of {{ $labels.endpoint }} is down"
          check: Its last error in the console, then its power, cable, address and I/O sizes.

      # The counter catches a bus-off that ends between two scrapes.
      - alert: FieldmuxBusOff
        expr: |
          sum without (state) (fieldmux_can_state{state="bus_off"}) == 1
            or sum without (kind) (increase(fieldmux_can_errors_total{kind="bus_off"}[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.bus }} went bus-off"
          check: That all nodes have one bitrate, that CAN_H to CAN_L measures 60 ohms with the power off, and that neither is shorted.

      - alert: FieldmuxBusDown
        expr: fieldmux_can_state{state="down"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.bus }} is down"
          check: The log, which gives the cause. The adapter may be unplugged, the interface down or the remote end out of reach.

      - alert: FieldmuxPortDown
        expr: fieldmux_port_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.port }} cannot be opened"
          check: The log, which gives the cause. The adapter may be unplugged, renamed or in use by another program.

      - alert: FieldmuxScanOverruns
        expr: |
          sum without (device) (rate(fieldmux_scan_overruns_total[2m])) > 0.1
            or rate(fieldmux_strobe_overruns_total[2m]) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.endpoint }} cannot keep its scan interval"
          check: The bus load and the poll round trip. Lengthen the intervals or raise the bitrate.

      - alert: FieldmuxModbusTimeouts
        expr: |
          rate(fieldmux_unit_timeouts_total[5m]) > 0.05 * rate(fieldmux_unit_requests_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: unit {{ $labels.unit }} on {{ $labels.port }} misses over 5% of requests"
          check: Termination and bias if there are CRC errors too, and the port's timeout if there are late replies.

      # A device that comes back at once is never down for long enough to count as down.
      - alert: FieldmuxConnectionTimeouts
        expr: |
          sum without (kind) (increase(fieldmux_device_faults_total{kind="timed_out"}[15m])) > 1.5
            or sum without (kind) (increase(fieldmux_enip_timeouts_total{device!=""}[15m])) > 1.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: device {{ $labels.device }} of {{ $labels.endpoint }} keeps timing out"
          check: Its connector and power, the jitter of its network, and whether its interval is too short for it.

      # An endpoint that no controller has owned for a day is taken to be unused.
      - alert: FieldmuxControllerLost
        expr: |
          fieldmux_controller_connected == 0 and max_over_time(fieldmux_controller_connected[1d]) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.endpoint }} has lost its controller, and its outputs are idle"
          check: The PLC, the fault code of its module, and the network to it.

      - alert: FieldmuxControllerTimedOut
        expr: |
          increase(fieldmux_image_controller_timeouts_total[5m]) > 0
            or increase(fieldmux_controller_timeouts_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: the outputs of {{ $labels.image }}{{ $labels.endpoint }} went idle because their controller fell silent"
          check: The controller and the network to it. A Modbus client must write more often than controller_timeout.

      # Frames that a bus which is down could not take belong to that bus's alert.
      - alert: FieldmuxDroppedFrames
        expr: |
          increase(fieldmux_can_dropped_frames_total{reason!~"bus_down|cleared"}[5m]) > 0
            or increase(fieldmux_can_errors_total{kind="receive_overflow"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.bus }} drops frames ({{ $labels.reason }}{{ $labels.kind }})"
          check: For sent frames, the bus load and whether any node acknowledges. For received frames, the host's processor load.

      - alert: FieldmuxActorRestarts
        expr: increase(fieldmux_actor_restarts_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.actor }} failed and was restarted"
          check: The error in the log at that time. It is a fault in fieldmux, so report it.

      - alert: FieldmuxReloadFailed
        expr: fieldmux_config_reload_ok == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs an older configuration than its file, and may not survive a restart"
          check: The log, or fieldmux check on the file. Mend it and reload.
