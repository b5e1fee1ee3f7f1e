# Add other gateways by their IP addresses, or by names that their `http.hosts` lists.
- targets: ["127.0.0.1:9480"]
