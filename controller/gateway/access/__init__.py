"""Who reaches the machine and who commands it: addresses, certificates, accounts, roles and stations."""
