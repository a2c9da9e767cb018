"""Reaching the brokers: logins, deadlines, and mends to aiokafka."""
