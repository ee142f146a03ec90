-- A role and a database for each service, closed to the other roles. PostgreSQL's image runs this
-- once, on an empty volume. The passwords come from the environment.
\getenv registry REGISTRY_PASSWORD
\getenv demand DEMAND_PASSWORD
\getenv auction AUCTION_PASSWORD
\getenv compliance COMPLIANCE_PASSWORD
\getenv settlement SETTLEMENT_PASSWORD

SELECT format('CREATE ROLE %I LOGIN PASSWORD %L', name, password),
       format('CREATE DATABASE %I OWNER %I', name, name),
       format('REVOKE ALL ON DATABASE %I FROM PUBLIC', name),
       -- A replica that is cut off must not keep the writers' lock from the others for long.
       format('ALTER ROLE %I SET tcp_keepalives_idle = 5', name),
       format('ALTER ROLE %I SET tcp_keepalives_interval = 2', name),
       format('ALTER ROLE %I SET tcp_keepalives_count = 5', name),
       format('ALTER ROLE %I SET tcp_user_timeout = 30000', name),
       -- A failed statement's values may be a sealed bid.
       format('ALTER ROLE %I SET log_error_verbosity = terse', name)
FROM (VALUES ('registry', :'registry'), ('demand', :'demand'), ('auction', :'auction'),
             ('compliance', :'compliance'), ('settlement', :'settlement')) AS services (name, password)
\gexec
