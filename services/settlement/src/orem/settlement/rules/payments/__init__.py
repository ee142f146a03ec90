"""The payment cycle: dates, VAT, matching, the payment register, the ledger and interest."""
