"""The machine's way to the outside, in a process of its own. `service` joins the folders here."""
