"""What searches and indexes return, with its tables and exports."""
