# The gateway that fieldmux.service runs. `fieldmux init BOX` prints a fuller file to start from.
# After an edit: systemctl reload fieldmux
version: 1
state_dir: /var/lib/fieldmux

http:
  listen: "127.0.0.1:9480"
  credentials: credentials  # fieldmux add-user /etc/fieldmux/credentials NAME

endpoints: {}
