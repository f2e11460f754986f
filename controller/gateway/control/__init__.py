"""What joins the gateway to the control process. That imports only `link` and `pipe`, which need no asyncua."""
