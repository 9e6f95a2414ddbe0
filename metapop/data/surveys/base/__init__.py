"""The record of visits, and the parsing that every layout of surveys shares."""
